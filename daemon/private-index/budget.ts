/**
 * Chooses between a private index and a hand-off. Every cost is in the CPU time that Git alone spends on one entry when
 * it reads and writes its index, about a microsecond. They were measured on the kernel tree with Git 2.56, and are what
 * the daemon and Git together spend beyond the work that the command needs either way.
 */
import type { RepoPath } from "../../protocol/bytes.ts";
import { parseWritesSetting } from "../../protocol/git/writes-setting.ts";
import type { Config } from "../git/config/config.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { subdirectoriesIn } from "../git/index/subdirectories.ts";
import { HandOff } from "../hand-off.ts";
import { parentOf } from "../repo-path.ts";

const COSTS = {
  /** Its trees are read and compared, and it has lines in the cone. */
  openDirectory: 270,
  /** It is copied, looked at by a Git with no monitor, and read back. */
  entry: 10,
  /** It has an entry and a node of the cache-tree made for it, and Git looks its tree up. */
  foldedDirectory: 25,
  /** For each entry of the real index, where Git unfolds the private one and folds it again. */
  unfolding: 2.5,
};

/** What Git alone spends on each entry. */
export const PASSES = {
  /** It reads and writes the index. */
  plain: 1,
  /** It also goes through every tree. */
  checkout: 1.75,
  merge: 2.5,
  /** It writes two indexes for `commit <path>`. */
  commitOfPaths: 2.5,
  /** For the status in a template it hashes every name, and lists each directory that has changed. */
  template: 0.75,
  /** It reads the index again, and so does each Git that the hook runs, which only a private index keeps on tgit. */
  preCommitHook: 2,
};

/** Below this, either way takes a few milliseconds. */
const LEAST = 10_000;
/** With `tgit.writes=always`, only a command that would lose by a tenth of a second is handed off. */
const LEAST_IF_ALWAYS = 120_000;

/** What a private index may cost before Git alone is quicker. Spend before doing the work, so as to give up early. */
export class Budget {
  readonly #index: GitIndex;
  readonly #opened = new Set<RepoPath>();
  #left: number;

  /** `passes` is how often Git alone would go through the whole index. */
  constructor(index: GitIndex, config: Config, passes = PASSES.plain) {
    const isAlways = parseWritesSetting(config.raw("tgit.writes")) === "always";
    this.#index = index;
    this.#left = Math.max(index.count * passes, isAlways ? LEAST_IF_ALWAYS : LEAST);
  }

  /** Hands off unless there is room for so many entries. It spends nothing. */
  checkRoomFor(entries: number): void {
    if (entries * COSTS.entry > this.#left) throw gitIsFaster();
  }

  unfold(): void {
    this.#spend(this.#index.count * COSTS.unfolding);
  }

  /** These directories, and those above them. Each is paid for once. */
  open(directories: Iterable<RepoPath>): void {
    const added: RepoPath[] = [];
    for (const directory of directories) {
      for (let next = directory; !this.#opened.has(next); next = parentOf(next)) {
        this.#spend(COSTS.openDirectory);
        this.#opened.add(next);
        added.push(next);
      }
    }
    for (const directory of added) {
      const [first, last] = this.#index.range(directory && `${directory}/`);
      const inner = subdirectoriesIn(this.#index, directory, first, last, this.#left / COSTS.foldedDirectory);
      const files = inner.reduce((rest, { start, end }) => rest - (end - start), last - first);
      this.#spend(files * COSTS.entry + inner.length * COSTS.foldedDirectory);
    }
  }

  #spend(cost: number): void {
    if ((this.#left -= cost) < 0) throw gitIsFaster();
  }
}

function gitIsFaster(): HandOff {
  return new HandOff("git-is-faster", "the command needs so much of the index that Git is quicker alone");
}
