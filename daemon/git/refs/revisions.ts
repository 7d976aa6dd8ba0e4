import type { Bytes } from "../../../protocol/bytes.ts";
import { HandOff } from "../../hand-off.ts";
import { list, lstat, readBytes } from "../../system/disk.ts";
import { FileStamp } from "../file-stamp.ts";
import type { RepositoryFiles } from "../repository-files.ts";
import { REF_RULES } from "./follow-branch.ts";
import { OWN_WORK } from "../installed-git.ts";

/** Searching a longer list of refs would take as long as starting Git. */
const MAX_PACKED_BYTES = 4 * 1024 * 1024;

/** One commit or tree, whose meaning does not hang on the index, the directory or the time zone. */
const PLAIN_REVISION = /^(?![-^])(?!.*(\.\.|\^[!@-]|@\{(?!(u|upstream|-?\d{1,4})\})))[^:\s]+$/;

/** What the words on a command line mean as revisions. */
export class Revisions {
  readonly #files: RepositoryFiles;
  readonly #packedStamp: FileStamp;
  /** Undefined while the list is too long, or cannot be read. */
  #packed: Bytes | undefined;

  constructor(files: RepositoryFiles) {
    this.#files = files;
    this.#packedStamp = new FileStamp(`${files.location.commonDir}/packed-refs`);
  }

  idOf(revision: Bytes): Promise<string> {
    return this.#resolve(revision, "");
  }

  treeOf(revision: Bytes): Promise<string> {
    return this.#resolve(revision, "^{tree}");
  }

  /** The one best ancestor that a commit shares with HEAD. Versions of Git differ on whether a tag will do. */
  async mergeBaseOf(revision: Bytes): Promise<string> {
    const { git, location } = this.#files;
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
    if (!PLAIN_REVISION.test(revision))
      throw new HandOff("revision", `the revision '${revision.slice(0, 80)}' is left to Git`);
    const { git, location } = this.#files;
    return (await git.output(location, ["rev-parse", "--verify", revision + suffix], OWN_WORK)).trimEnd();
  }

  /** False only if `word` surely names no object. It starts no process. */
  mayName(word: Bytes): boolean {
    if (/[~^:@{]|\.\./.test(word.replace(/^(\.\.\/)+/, "/"))) return true;
    // No ref's name has these.
    if (/(^|\/)(\.|\/|$)|[ *?[\\]/.test(word)) return false;
    if (/(^|-g)[\da-f]{4,}$/i.test(word) || this.#files.current().config.raw("extensions.refstorage") === "reftable")
      return true;
    const { gitDir, commonDir } = this.#files.location;
    const names = REF_RULES.map((rule) => rule.replace("%", () => word));
    const isLoose = (name: Bytes): boolean => [gitDir, commonDir].some((place) => lstat(`${place}/${name}`));
    if (/^(main-worktree|worktrees)\//.test(word) || names.some(isLoose)) return true;
    const packed = this.#packedRefs();
    return packed === undefined || names.some((name) => packed.includes(` ${name}\n`));
  }

  /** False only if the repository surely has no replace ref. It starts no process. */
  mayBeReplaced(): boolean {
    const { commonDir } = this.#files.location;
    // Loose refs first: Git packs a ref before it removes its file.
    if (lstat(`${commonDir}/reftable`) || list(`${commonDir}/refs/replace`).length > 0) return true;
    return this.#packedRefs()?.includes(" refs/replace/") ?? true;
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
