// From the index that Git has written to the real one: check, choose, repair, and write.
import type { Bytes } from "../../protocol/bytes.ts";
import { work } from "../diagnostics/work-counts.ts";
import type { IndexReader } from "../git/index/index-reader.ts";
import type { PathChange } from "../git/index/path-changes.ts";
import { ReadBack } from "../git/index/read-back.ts";
import type { InstalledGit } from "../git/installed-git.ts";
import type { ObjectReader } from "../git/objects/object-reader.ts";
import { topmostIn } from "../repo-path.ts";
import { removeFile } from "./folder.ts";
import { stillWanted } from "./late.ts";
import { FILES, stampOfIndex, type TransactionRecord } from "./record.ts";
import { checkExplained, checkForm, straysIn } from "./scrutiny.ts";
import { updateStrayFiles, type Workplace } from "./strays.ts";
import { Refusal, report, TROUBLES } from "./troubles.ts";
import { changesIn, type Indexes } from "./unfold.ts";
import { type PrivateFile, readPrivateFile, WholeIndex } from "./whole-index.ts";

/** What carries a transaction on: the daemon, or a stand-in when that is gone. */
export interface Host {
  readonly git: InstalledGit;
  readonly reader: IndexReader;
  readonly objects: ObjectReader;
  /** Told of the paths outside the cone that Git changed. */
  readonly onStrays: (paths: readonly Bytes[]) => void;
}

/** An index that Git has written, and that is well formed. To be used while the real index is locked. */
export class Result {
  readonly changes: readonly PathChange[];
  readonly #directory: Bytes;
  readonly #record: TransactionRecord;
  readonly #host: Host;
  readonly #file: PrivateFile;
  readonly #indexes: Indexes;

  private constructor(scene: Scene, file: PrivateFile, indexes: Indexes, changes: readonly PathChange[]) {
    ({ directory: this.#directory, record: this.#record, host: this.#host } = scene);
    [this.#file, this.#indexes, this.changes] = [file, indexes, changes];
  }

  static async read(scene: Scene, path: Bytes): Promise<Result> {
    const { directory, record, host } = scene;
    const { hashLength, location, cone } = record.terms;
    const [given, file] = [
      readPrivateFile(`${directory}/${FILES.given}`, hashLength),
      readPrivateFile(path, hashLength),
    ];
    const isFolded = cone !== null;
    checkForm(given, file, isFolded);
    const isInStep = stampOfIndex(`${location.gitDir}/index`) === record.progress.indexStamp;
    const indexes = { real: host.reader.read(hashLength), given: given.index, result: file.index, isFolded, isInStep };
    const changes = await changesIn({ git: host.git, location, directory }, indexes);
    const folds = { has: (above: Bytes) => indexes.real.find(`${above}/`) >= 0 };
    if (!isInStep && indexes.real.isSparse && (isFolded || changes.some(({ path: each }) => topmostIn(folds, each))))
      throw new Refusal("the work tree has become a sparse checkout, or a narrower one, since it was made");
    return new Result(scene, file, indexes, changes);
  }

  get changesContent(): boolean {
    return this.changes.some(({ changesContent }) => changesContent);
  }

  get isInStep(): boolean {
    return this.#indexes.isInStep;
  }

  get #makesTrees(): boolean {
    return this.#indexes.isFolded || this.#record.terms.head !== null;
  }

  /** Throws a `Refusal` for a change that nothing explains. */
  checkExplained(): Promise<void> {
    const [{ objects }, { real }] = [this.#host, this.#indexes];
    return checkExplained(this.changes, { directory: this.#directory, record: this.#record, objects, real });
  }

  /** Writes the whole index that this one stands for, for a hook to read. */
  async writeAs(target: Bytes): Promise<void> {
    const readBack = new ReadBack(this.#indexes.real, this.#indexes.given);
    if (this.isInStep) readBack.takeAll(this.changes);
    else readBack.takeWhereUnchanged(this.changes);
    await (await this.#whole(readBack, this.isInStep)).write(`${this.#directory}/${FILES.next}`, target, {});
  }

  /**
   * Replaces the real index. `isLate` if others may have used that without knowing of this transaction. `unfolded` is the
   * file that a hook has written, if this result is its folded form.
   */
  async store(isLate: boolean, unfolded?: Bytes): Promise<void> {
    const [{ terms }, { real, given, isInStep }] = [this.#record, this.#indexes];
    const readBack = new ReadBack(real, given);
    let { changes } = this;
    if (isLate && this.#makesTrees) {
      const [{ objects }, writtenMs] = [this.#host, this.#file.stats.mtimeMs];
      const { wanted, overtaken } = await stillWanted(changes, { terms, readBack, isInStep, objects, writtenMs });
      if (overtaken.length > 0) this.#report(TROUBLES.overtaken(overtaken));
      changes = wanted;
    }
    const isWhole = isInStep && changes === this.changes;
    if (isWhole) readBack.takeAll(changes);
    if (isWhole && unfolded) readBack.takeWhole(readPrivateFile(unfolded, terms.hashLength).index);
    const clashes = isWhole ? [] : readBack.takeWhereUnchanged(changes);
    if (clashes.length > 0 && !isLate) this.#report(TROUBLES.clashed(clashes.map(({ path }) => path)));
    await this.#mendStrays(changes, readBack);

    const whole = await this.#whole(readBack, isWhole);
    if (!whole.isNews) return;
    removeFile(`${this.#directory}/${FILES.room}`);
    const target = `${terms.location.gitDir}/index`;
    await whole.write(`${this.#directory}/${FILES.next}`, target, { ...terms, reader: this.#host.reader });
  }

  async #mendStrays(changes: readonly PathChange[], readBack: ReadBack): Promise<void> {
    const { terms, progress } = this.#record;
    const strays = straysIn(changes, readBack.real).flatMap(({ path }) => (readBack.entriesFor(path) ? [path] : []));
    if (strays.length === 0 || progress.hookChangedEntries) return;
    work.foldIncidents++;
    this.#host.onStrays(strays);
    const place: Workplace = { git: this.#host.git, location: terms.location, directory: this.#directory };
    const left = terms.updatesFiles ? await updateStrayFiles(place, readBack, strays) : [];
    if (left.length > 0) this.#report(TROUBLES.filesLeft(left));
  }

  #whole(readBack: ReadBack, isWhole: boolean): Promise<WholeIndex> {
    const [{ given }, { objects }, makesTrees] = [this.#indexes, this.#host, this.#makesTrees];
    return WholeIndex.of(readBack.splice(), this.#file, { given, makesTrees, isWhole, objects });
  }

  #report(lines: readonly Bytes[]): void {
    report(this.#directory, this.#record.terms.command, lines);
  }
}

/** A transaction at one moment. */
export interface Scene {
  readonly directory: Bytes;
  readonly record: TransactionRecord;
  readonly host: Host;
}
