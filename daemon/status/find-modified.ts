import { type RepoPath, splitRecords } from "../../protocol/bytes.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { work } from "../diagnostics/work-counts.ts";
import type { RepositoryFiles, Snapshot } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";
import { lstat } from "../system/disk.ts";
import type { Outcome } from "./examine-entry.ts";

/** Git tries each pathspec on each entry, and a command line is short on Windows. */
const MAX_PATHS = 100;
/** A question that waited for more might miss its deadline, and its Git would then read it all again. */
const MAX_AWAITED_BYTES = 16 * 1024 * 1024;

type Files = readonly (readonly [RepoPath, Outcome])[];

/** Git's verdicts on the files that only it can compare. An outcome stands for one version of a file and its entry. */
export class GitVerdicts {
  readonly #files: RepositoryFiles;
  readonly #isModified = new WeakMap<Outcome, boolean>();
  readonly #leftToGit = new WeakSet<Outcome>();
  #isComparing = false;

  constructor(files: RepositoryFiles) {
    this.#files = files;
  }

  /** Those of `undecided` that differ from their entries. */
  async modifiedAmong(undecided: Files, snapshot: Snapshot): Promise<Set<RepoPath>> {
    const unknown = undecided.filter(([, outcome]) => !this.#isModified.has(outcome));
    if (unknown.length > MAX_PATHS) throw new HandOff("git-is-faster", "many files need Git to compare them");
    const sizes = unknown.map(([path]) => lstat(`${this.#files.location.worktree}/${path}`)?.size ?? 0);
    if (sizes.reduce((sum, size) => sum + size, 0) > MAX_AWAITED_BYTES) {
      this.#compareIfLasting(unknown, snapshot);
      throw new HandOff("git-is-faster", "large files have to be compared");
    }
    if (unknown.length > 0) await this.#compare(unknown, snapshot, true);
    return new Set(undecided.flatMap(([path, outcome]) => (this.#isModified.get(outcome) ? [path] : [])));
  }

  /** Git's answer usually refreshes the entries. Where it did not, they are compared for the questions to come. */
  #compareIfLasting(unknown: Files, snapshot: Snapshot): void {
    const lasting = unknown.filter(([, outcome]) => this.#leftToGit.has(outcome));
    for (const [, outcome] of unknown) this.#leftToGit.add(outcome);
    if (lasting.length === 0 || this.#isComparing) return;
    this.#isComparing = true;
    void this.#compare(lasting, snapshot, false)
      // The next question tries again.
      .catch(noteIfFault)
      .finally(() => (this.#isComparing = false));
  }

  async #compare(unknown: Files, snapshot: Snapshot, isOwnWork: boolean): Promise<void> {
    const modified = await findModified(
      this.#files,
      snapshot,
      unknown.map(([path]) => path),
      isOwnWork,
    );
    for (const [path, outcome] of unknown) this.#isModified.set(outcome, modified.has(path));
  }
}

/** Has Git compare files that are too large to hold, or have `ident` or an encoding, by the code that status uses. */
async function findModified(
  files: RepositoryFiles,
  snapshot: Snapshot,
  paths: readonly RepoPath[],
  isOwnWork: boolean,
): Promise<Set<RepoPath>> {
  work.hashes += paths.length;
  // Attributes that have only just changed may name a filter, which must not run in the daemon's environment.
  const drivers = new Set(snapshot.config.entries.flatMap(([key]) => /^filter\..*\./s.exec(key) ?? []));
  const noFilters = [...drivers].flatMap((driver) => ["-c", `${driver}clean=`, "-c", `${driver}process=`]);
  // Without a name at the top, Git drops the entries outside the paths' directory, and attributes that only they hold.
  const args = [...noFilters, "--literal-pathspecs", "ls-files", "-z", "--modified", "--", ".git/none", ...paths];
  return new Set(
    splitRecords(await files.steadily(snapshot, () => files.git.output(files.location, args, { isOwnWork }))),
  );
}
