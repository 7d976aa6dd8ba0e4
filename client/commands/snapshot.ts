import { type Bytes, toBuffer, toText } from "../../protocol/bytes.ts";
import { snapshotByGit } from "../library/snapshot.ts";
import { usageError } from "./parse-options.ts";

const HELP = `usage: tgit snapshot [--no-untracked] [--] [<pathspec>...]

Prints the id of a tree with the work tree as 'git add -A' would stage it. It writes the
objects, and changes no index and no ref. Paths that no pathspec matches are as in the index.

    --untracked      take in the untracked files that are not ignored (the default)
    --no-untracked   leave them out, as 'git add -u' does
`;

/** The native launcher comes here only when the daemon has no answer. */
export async function run(_args: string[], raw: readonly Bytes[]): Promise<number> {
  const end = raw.includes("--") ? raw.indexOf("--") : raw.length;
  const isOption = (word: Bytes, at: number): boolean => at < end && /^-./s.test(word);
  const options = raw.filter(isOption);
  if (options.includes("--help") || options.includes("-h")) {
    process.stdout.write(HELP);
    return 0;
  }
  const unknown = options.find((option) => option !== "--untracked" && option !== "--no-untracked");
  if (unknown !== undefined) throw usageError(`unknown option '${toText(unknown)}'`, HELP);
  const pathspecs = raw.filter((word, at) => at !== end && !isOption(word, at));
  const { status, stdout, stderr } = await snapshotByGit({ pathspecs, untracked: options.at(-1) !== "--no-untracked" });
  process.stderr.write(toBuffer(stderr));
  process.stdout.write(toBuffer(stdout));
  return status ?? 128;
}
