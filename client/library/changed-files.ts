import { type Bytes, splitRecords } from "../../protocol/bytes.ts";
import { TgitError } from "../../protocol/errors.ts";
import { gitOutput, runGit } from "../../protocol/git/run-git.ts";
import { fromLosslessText, toLosslessText } from "../../protocol/lossless-text.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { gitIn } from "../process/git-environment.ts";
import { type Answer, narrowedQuery, query } from "./query.ts";
import type { ChangedFile, ChangedFilesOptions } from "./types.ts";

/** Whatever the user's settings say. */
const NAMES = ["-c", "diff.autoRefreshIndex=true", "diff", "--name-status", "-z", "--no-renames"];

export async function listChangedFiles(
  location: RepositoryLocation,
  options: ChangedFilesOptions,
  pathspecs: readonly Bytes[],
): Promise<ChangedFile[]> {
  const records = splitRecords((await askDiff(location, options, pathspecs)).output);
  const statuses = new Map<Bytes, ChangedFile["status"]>();
  // Git follows a conflict's line with one that compares the file with our side.
  for (let at = 0; at < records.length; at += 2)
    if (!statuses.has(records[at + 1]!)) statuses.set(records[at + 1]!, records[at] as ChangedFile["status"]);
  return [...statuses.keys()].sort().map((path) => ({ path: toLosslessText(path), status: statuses.get(path)! }));
}

async function askDiff(
  location: RepositoryLocation,
  { against = "HEAD", mergeBase = false, staged = false }: ChangedFilesOptions,
  pathspecs: readonly Bytes[],
): Promise<Answer> {
  if (against === "index" && (staged || mergeBase)) {
    throw new TgitError("USAGE", `'${staged ? "staged" : "mergeBase"}' needs a commit in 'against', not the index`);
  }
  const flags = [...(staged ? ["--cached"] : []), ...(mergeBase ? ["--merge-base"] : [])];
  const diffWith = (...base: Bytes[]) => ({ args: [...NAMES, ...flags, ...base, "--", ...pathspecs] });
  if (against === "index") return query(location, diffWith());
  if (against !== "HEAD" || mergeBase) {
    return narrowedQuery(location, diffWith(await objectNamed(location, against, mergeBase ? "commit" : "tree")));
  }
  return staged ? query(location, diffWith()) : askAgainstHead(location, (tree) => query(location, diffWith(tree)));
}

/** Git's diff would also take an option, a range or a blob in this place, and answer another question. */
async function objectNamed(location: RepositoryLocation, revision: string, type: "commit" | "tree"): Promise<Bytes> {
  const idOf = async (name: Bytes): Promise<Bytes> => {
    const { status, stdout } = await runGit(["rev-parse", "-q", "--verify", "--end-of-options", name], gitIn(location));
    if (status === 0 && /^[\da-f]+\n$/.test(stdout)) return stdout.trimEnd();
    throw new TgitError("USAGE", `'against' is '${revision}', which names no commit in this repository`);
  };
  // In two steps, as a revision such as `:/fix` would take the suffix for part of its text.
  return idOf(`${await idOf(fromLosslessText(revision))}^{${type}}`);
}

/** Before the first commit, everything is new. */
async function askAgainstHead<T>(location: RepositoryLocation, ask: (tree: Bytes) => Promise<T>): Promise<T> {
  try {
    return await ask("HEAD");
  } catch (error) {
    if ((await runGit(["rev-parse", "-q", "--verify", "HEAD"], gitIn(location))).status !== 1) throw error;
    const emptyTree = await gitOutput(["hash-object", "-t", "tree", "--stdin"], { ...gitIn(location), input: "" });
    return ask(emptyTree.trimEnd());
  }
}
