import fs from "node:fs";
import path from "node:path";
import { fromText, isAscii, type RepoPath } from "../../../protocol/bytes.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";
import { precompose } from "../../system/precompose.ts";

/** An 8.3 alias such as `PROGRA~1`. Windows reports a change under whichever name the writer used. */
const SHORT_NAME = /^(?=[^.]{3,8}(\.|$))[^.]+~[0-9A-Z]+(\.[^.]{1,3})?$/i;
/** What a library puts in place of bytes that are not UTF-8, and the half of a pair that Windows allows in a name. */
const UNDECODED = /[\ufffd\p{Surrogate}]/u;
/** Most of what is on this macOS volume has a firmlink in `/`, and FSEvents reports it by that name. */
const DATA_VOLUME = /^\/System\/Volumes\/Data(?=\/)/;

/** Where an event happened. If not `exact`, somewhere below `path`. */
export interface Place {
  readonly path: RepoPath;
  readonly exact: boolean;
}

/** Turns the absolute paths that a stream reports into paths below one directory. */
export class WatchedRoot {
  /** On Windows this has the `\\?\` prefix, without which @parcel/watcher drops events for long paths. */
  readonly directory: string;
  /** Other names of the directory: firmlinks, `/private`, another case or Unicode form. */
  readonly #spellings: string[];

  constructor(directory: string) {
    const firmlink = directory.replace(DATA_VOLUME, "");
    this.directory = path.toNamespacedPath(identityOf(firmlink) === identityOf(directory) ? firmlink : directory);
    this.#spellings = [this.directory];
  }

  /** A path that cannot be placed could be anywhere, so it is somewhere below the root. */
  locate(absolute: string): Place {
    const names = this.#namesBelow(absolute);
    if (!names) return { path: "", exact: false };
    for (const [depth, name] of names.entries()) {
      const known = UNDECODED.test(name) ? undefined : this.#longName(names, depth);
      if (known === undefined) return { path: fromText(names.slice(0, depth).join("/")), exact: false };
      names[depth] = known;
    }
    return { path: fromText(names.join("/")), exact: true };
  }

  #namesBelow(absolute: string): string[] | undefined {
    const spelling =
      this.#spellings.find((known) => absolute === known || absolute.startsWith(path.join(known, path.sep))) ??
      this.#learnSpelling(absolute);
    return spelling === undefined ? undefined : absolute.slice(spelling.length).split(path.sep).filter(Boolean);
  }

  /** Asks the file system which ancestor is the root, so that no list of aliases is needed. */
  #learnSpelling(absolute: string): string | undefined {
    const root = identityOf(this.directory);
    let spelling: string | undefined;
    // The topmost match counts: one further down is a symbolic link back to the root.
    for (let ancestor = absolute; ancestor !== path.dirname(ancestor); ancestor = path.dirname(ancestor)) {
      if (root !== undefined && identityOf(ancestor) === root) spelling = ancestor;
    }
    if (spelling !== undefined) this.#spellings.push(spelling);
    return spelling;
  }

  /** Undefined for a short name whose file is gone, or is a link, which would resolve to its target's name. */
  #longName(names: readonly string[], depth: number): string | undefined {
    if (process.platform !== "win32" || !SHORT_NAME.test(names[depth]!)) return names[depth];
    const file = path.join(this.directory, ...names.slice(0, depth + 1));
    try {
      return fs.lstatSync(file).isSymbolicLink() ? undefined : path.basename(fs.realpathSync.native(file));
    } catch (error) {
      noteIfFault(error);
      return undefined;
    }
  }
}

/** Git asks in one Unicode form or the other, as `core.precomposeUnicode` says, and macOS takes them for one name. */
export function spellingsOf(entry: RepoPath): RepoPath[] {
  if (process.platform !== "darwin" || isAscii(entry)) return [entry];
  return [...new Set([entry, precompose(entry)])];
}

function identityOf(file: string): string | undefined {
  try {
    const { dev, ino } = fs.statSync(file, { bigint: true });
    return `${dev}:${ino}`;
  } catch (error) {
    noteIfFault(error);
    return undefined;
  }
}
