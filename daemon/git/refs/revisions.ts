import type { Bytes } from "../../../protocol/bytes.ts";
import { orElse } from "../../diagnostics/faults.ts";
import { HandOff } from "../../hand-off.ts";
import { list, lstat, readBytes } from "../../system/disk.ts";
import { FileStamp } from "../file-stamp.ts";
import type { Commit } from "../objects/object-reader.ts";
import type { RefSources } from "./branch-tip.ts";
import { REF_RULES } from "./follow-branch.ts";
import { OWN_WORK } from "../installed-git.ts";

/** Searching a longer list of refs would take as long as starting Git. */
const MAX_PACKED_BYTES = 4 * 1024 * 1024;

/** These name an entry of the index, search the commits, make a range, or hang on the time zone or on `push.default`. */
const UNUSUAL = /^$|^[-^]|[\0- :]|\.\.|\^[!@-]|\^\{\/|@\{(?!(u|upstream|-?\d{1,4})\})/i;

/** An object's id or its start, also as `git describe` gives it. */
const ID = /(^|-g)[\da-f]{4,}$/i;
const SHORT_ID = /^(.*-g)?[\da-f]{4,39}([~^]|$)/i;

/** All that `rev-parse --verify` says of a word that is neither a name, nor an ambiguous one, nor a broken ref. */
const NAMES_NOTHING = "fatal: Needed a single revision\n";

/**
 * What the words on a command line mean as revisions. Any doubt is a hand-off. In particular, that an object is not here
 * never shows that a word names none: Git may fetch it.
 */
export class Revisions {
  readonly #sources: RefSources;
  readonly #packedStamp: FileStamp;
  /** Undefined while the list is too long, or cannot be read. */
  #packed: Bytes | undefined;

  constructor(sources: RefSources) {
    this.#sources = sources;
    this.#packedStamp = new FileStamp(`${sources.location.commonDir}/packed-refs`);
  }

  /** Undefined only if `word` surely names no object. A lone `-` stands for the last branch. */
  async findCommit(word: Bytes): Promise<Commit | undefined> {
    const name = checked(word === "-" ? "@{-1}" : word);
    // A Git that lives on does not notice that another branch has been checked out.
    const commit = await this.#sources.objects.commit(/@\{u/i.test(name) ? await this.idOf(name) : name);
    if (commit || (await this.#namesNothing(name))) return commit;
    throw namesNoCommit(word);
  }

  async commitOf(word: Bytes): Promise<Commit> {
    const commit = await this.findCommit(word);
    if (!commit) throw namesNoCommit(word);
    return commit;
  }

  /** As `treeOf`, for a command that reads the tree next, and that Git is given as it was typed. */
  async keptTreeOf(word: Bytes): Promise<string> {
    const commit = await this.commitOf(word).catch(orElse(undefined));
    return commit?.tree ?? this.treeOf(word);
  }

  /** For a word that may also be a path: true if it is a commit, false if it is no object at all. */
  async isCommit(word: Bytes): Promise<boolean> {
    if (isOnlyPathspec(word)) return false;
    if (!(await this.findCommit(word))) return false;
    // An id that is unique among the commits may be ambiguous among all objects, and then is a path to Git.
    if (SHORT_ID.test(word)) await this.idOf(word);
    return true;
  }

  idOf(revision: Bytes): Promise<string> {
    return this.#resolve(revision, "");
  }

  treeOf(revision: Bytes): Promise<string> {
    return this.#resolve(revision, "^{tree}");
  }

  /** The one best ancestor that a commit shares with HEAD. Versions of Git differ on whether a tag will do. */
  async mergeBaseOf(revision: Bytes): Promise<string> {
    const { git, location } = this.#sources;
    const id = await this.idOf(revision);
    const [type, bases] = await Promise.all([
      git.output(location, ["cat-file", "-t", id]),
      git.output(location, ["merge-base", "--all", "HEAD", id], OWN_WORK),
    ]);
    if (type !== "commit\n" || !/^\w+\n$/.test(bases))
      throw new HandOff("revision", "there is not one commit to compare with");
    return bases.trimEnd();
  }

  async #resolve(revision: Bytes, suffix: string): Promise<string> {
    const { git, location } = this.#sources;
    return (await git.output(location, ["rev-parse", "--verify", checked(revision) + suffix], OWN_WORK)).trimEnd();
  }

  /** A new Git resolves a plain name without reading the object. For any other, it may need one that is not here. */
  async #namesNothing(word: Bytes): Promise<boolean> {
    if (!this.mayName(word)) return true;
    if (/[~^]|@\{/.test(word)) return false;
    const { git, location } = this.#sources;
    return (await git.run(location, ["rev-parse", "--verify", word], OWN_WORK)).stderr === NAMES_NOTHING;
  }

  /** False only if `word` surely names no object. It starts no process. */
  mayName(word: Bytes): boolean {
    if (/[~^:@{]|\.\./.test(word.replace(/^(\.\.\/)+/, "/")) || ID.test(word)) return true;
    // No ref's name has these.
    if (/(^|\/)(\.|\/|$)|[ *?[\\]/.test(word)) return false;
    if (lstat(`${this.#sources.location.commonDir}/reftable`)) return true;
    const { gitDir, commonDir } = this.#sources.location;
    const names = REF_RULES.map((rule) => rule.replace("%", () => word));
    const isLoose = (name: Bytes): boolean => [gitDir, commonDir].some((place) => lstat(`${place}/${name}`));
    if (/^(main-worktree|worktrees)\//.test(word) || names.some(isLoose)) return true;
    const packed = this.#packedRefs();
    return packed === undefined || names.some((name) => packed.includes(` ${name}\n`));
  }

  /** False only if the repository surely has no replace ref. It starts no process. */
  mayBeReplaced(): boolean {
    const { commonDir } = this.#sources.location;
    // Loose refs first: Git packs a ref before it removes its file.
    if (lstat(`${commonDir}/reftable`) || list(`${commonDir}/refs/replace`).length > 0) return true;
    return this.#packedRefs()?.includes(" refs/replace/") ?? true;
  }

  /** Hands off if the objects, as they are read here, may not tell the history and the trees that Git goes by. */
  async checkHistory(): Promise<void> {
    const { git, location } = this.#sources;
    if (lstat(`${location.commonDir}/info/grafts`)) throw new HandOff("revision", "the history has grafts");
    if (!this.mayBeReplaced()) return;
    // A folded directory would unfold into other entries than those that it stands for.
    const types = await git.output(location, ["for-each-ref", "--format=%(objecttype)", "refs/replace/"], OWN_WORK);
    if (types.includes("tree")) throw new HandOff("revision", "a tree has been replaced");
  }

  #packedRefs(): Bytes | undefined {
    const stamp = this.#packedStamp;
    if (stamp.mayHaveChanged()) {
      this.#packed = undefined;
      if ((stamp.stats?.size ?? 0) <= MAX_PACKED_BYTES) this.#packed = readBytes(stamp.path) ?? "";
    }
    return this.#packed;
  }
}

/** True for `.`, `../file`, `/file`, `:/`, `:(magic)…` and patterns. */
export function isOnlyPathspec(word: Bytes): boolean {
  return /^(\.\.?(\/|$)|\/|:\/?$|:[(!^])|^[^:{]*[*?[\\ ][^:{]*$/.test(word) && !SHORT_ID.test(word);
}

function checked(word: Bytes): Bytes {
  if (UNUSUAL.test(word)) throw new HandOff("revision", `the revision '${word.slice(0, 80)}' is left to Git`);
  return word;
}

export function namesNoCommit(word: Bytes): HandOff {
  return new HandOff("revision", `'${word.slice(0, 80)}' names no commit`);
}
