// Git asks its monitor once, and trusts the reply for as long as it keeps the index in memory. These are the commands
// that go on to compare a file which may have been written since.
import path from "node:path";
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { type RepositoryLocation, resolveFrom } from "../../protocol/place/repository.ts";
import type { CallingGit } from "../git/calling-git.ts";
import type { Config, ConfigEntry } from "../git/config/config.ts";
import { mayHaveHook, mayHaveHookAfterCommit } from "../git/hooks.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { withoutSlash } from "../repo-path.ts";
import { lstat } from "../system/disk.ts";
import { Recent } from "../system/recent.ts";

const MODULES_FILE = ".gitmodules";

/** Where a command runs. Its paths start from `directory`. */
export interface Place {
  readonly location: RepositoryLocation;
  readonly config: Config;
  readonly directory: Bytes;
}

/** Whether `am` has all its mail in files, and starts nothing of the user's. It then runs through as a rebase does. */
function waitsForNobody(args: readonly Bytes[], { location, config, directory }: Place): boolean {
  const mail = args.filter((arg) => !/^(-[3qsk]+|--(3way|quiet|signoff|keep|keep-cr|whitespace=\w+))$/.test(arg));
  return (
    mail.length > 0 &&
    mail.every((file) => !file.startsWith("-") && lstat(resolveFrom(directory, file))?.isFile()) &&
    !["applypatch-msg", "pre-applypatch", "post-applypatch", "post-index-change", "reference-transaction"].some(
      (event) => mayHaveHook(event, location, config),
    ) &&
    !config.boolean("commit.gpgsign", false)
  );
}

/** Whether a command waits for its input after it has asked, so that any file may change before it is compared. */
export function outlivesReply([name, ...args]: readonly Bytes[], place?: Place): boolean {
  // Git takes any unambiguous start of an option's name.
  if (name === "update-index" || name === "checkout-index") return args.some((arg) => /^--(std|index-i)/.test(arg));
  if (name === "am") return !place || !waitsForNobody(args, place);
  // `apply` reads the index after its first patch.
  return name === "apply" && args.includes("-");
}

/** Whether a hook on refs runs after the command has asked, and before it compares or replaces the files. */
export function isOvertakenByHook([name = ""]: readonly Bytes[], { location, config }: Place): boolean {
  return ["merge", "pull", "rebase"].includes(name) && mayHaveHook("reference-transaction", location, config);
}

/**
 * `commit` asks a second time after a pre-commit hook. For its summary it then reads the files that it takes for unchanged
 * in place of their blobs, although the hooks after the commit may have written to them.
 */
export class CommitQueries {
  /** The processes of the last commits that have asked. */
  readonly #askers = new Recent<true>(16);

  /** Whether Git may rely on this reply after such a hook has run. To be called for each query. */
  outlivesHook({ command, pid }: CallingGit, overrides: readonly ConfigEntry[], files: RepositoryFiles): boolean {
    const { snapshot, location } = files;
    if (command[0] !== "commit" || pid === undefined || !snapshot) return false;
    const hasAsked = this.#askers.get(String(pid)) !== undefined;
    this.#askers.set(String(pid), true);
    try {
      return hasAsked && mayHaveHookAfterCommit(location, snapshot.config.with(overrides));
    } catch (error) {
      noteIfFault(error);
      return true;
    }
  }
}

/** The tracked paths that a command itself writes before it compares them. Undefined if they could be any. */
export function pathsWrittenBy({ command: [name, ...args], env }: CallingGit, index: GitIndex): RepoPath[] | undefined {
  // `mv` and `rm` of a submodule edit this file and then stage it. A command that is not known may be either.
  const editsModules = index.hasGitlinks && (name === undefined || name === "mv" || name === "rm");
  const paths = editsModules ? [MODULES_FILE] : [];
  if (name !== "mv") return paths;
  // A rename changes a file's ctime, which `mv` records only if it looks.
  const prefix = env?.find((entry) => entry.startsWith("GIT_PREFIX="))?.slice("GIT_PREFIX=".length);
  if (prefix === undefined || args.some((arg) => path.isAbsolute(arg))) return undefined;
  for (const arg of args) {
    const operand = withoutSlash(path.posix.join(prefix, arg));
    if (index.find(operand) >= 0) paths.push(operand);
    else if (index.hasEntriesBelow(operand)) paths.push(`${operand}/`);
  }
  return paths;
}
