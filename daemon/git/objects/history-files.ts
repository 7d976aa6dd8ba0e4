import type { Bytes } from "../../../protocol/bytes.ts";
import { readBytes } from "../../system/disk.ts";
import { FileStamp } from "../file-stamp.ts";

/** Making or removing a replace ref changes its folder, the list of packed refs, or in a reftable some table. */
const NAMES = ["refs/replace", "packed-refs", "reftable", "shallow", "info/grafts", "objects/info/alternates"];

/** The files that decide what Git makes of an object, and that a running Git reads only once. */
export class HistoryFiles {
  readonly #commonDir: Bytes;
  readonly #stamps: readonly FileStamp[];
  #boundary: ReadonlySet<string> | undefined;

  constructor(commonDir: Bytes) {
    this.#commonDir = commonDir;
    this.#stamps = NAMES.map((name) => new FileStamp(`${commonDir}/${name}`));
  }

  /** Since the last call. */
  mayHaveChanged(): boolean {
    const changed = this.#stamps.filter((stamp) => stamp.mayHaveChanged()).length > 0;
    if (changed) this.#boundary = undefined;
    return changed;
  }

  /** Whether a shallow history ends at this commit, so that Git disregards its parents, even where they are here. */
  endsAt(oid: string): boolean {
    this.#boundary ??= new Set(readBytes(`${this.#commonDir}/shallow`)?.split("\n"));
    return this.#boundary.has(oid);
  }
}
