import type { Bytes } from "../../../protocol/bytes.ts";
import { runGit } from "../../../protocol/git/run-git.ts";
import { describeFileSystem } from "../../../protocol/place/file-system.ts";
import { PerGit } from "../../git/asking-git.ts";
import type { RepositoryFiles } from "../../git/repository-files.ts";

/**
 * The commands that write in the git directory anyway. An editor that watches it would see the socket come and go for a
 * read, and read again. `mv` needs the hook, which alone tells from which directory its paths start.
 */
const WRITERS = new Set(
  `add am apply bisect checkout cherry-pick commit merge pull read-tree rebase reset restore revert rm sparse-checkout
  stage stash switch update-index`.split(/\s+/),
);
const READING_VERBS = new Set(["list", "show", "log", "check-rules", "--check", "--dry-run"]);

export function writesInGitDirectory([name = "", verb = ""]: readonly Bytes[]): boolean {
  return WRITERS.has(name) && !READING_VERBS.has(verb);
}

/** Decides whether a Git that is lent the monitor may ask on its own socket, and so need not start the hook. */
export class SocketLoan {
  readonly #files: RepositoryFiles;
  readonly #hasClient = new PerGit(async (git) => {
    const { stdout } = await runGit(["version", "--build-options"], git.options());
    return stdout.includes("feature: fsmonitor--daemon");
  });
  #isInGitDirectory: boolean | undefined;

  constructor(files: RepositoryFiles) {
    this.#files = files;
  }

  async suits(line: readonly Bytes[]): Promise<boolean> {
    const files = this.#files;
    // An older Git that a hook starts must make itself known by the hook, as it can damage a split index.
    if (!writesInGitDirectory(line) || files.current().index.extensions.has("link")) return false;
    this.#isInGitDirectory ??= holdsGitsSocket(files.location.gitDir);
    return this.#isInGitDirectory && this.#hasClient.of(files.git);
  }
}

/** Elsewhere Git looks for the socket in the home directory, or warns that it can have none. */
function holdsGitsSocket(gitDir: Bytes): boolean {
  const { remoteToGit, type } = describeFileSystem(gitDir);
  return !remoteToGit && !/ntfs|msdos|fat/.test(type);
}
