import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { FILES } from "./record.ts";
import type { Draft, PrivateFile } from "./whole-index.ts";

/** Git may refresh its index a few times first. A command that goes on writing is left alone. */
const MAX_DRAFTS = 4;

/** All that the new index is made from. */
export interface Ingredients {
  readonly real: GitIndex;
  readonly given: PrivateFile;
  readonly result: PrivateFile;
}

/** Undefined where Git's work is not yet worth a draft. */
export type Drafter = (ingredients: Ingredients, temporary: Bytes, signal: AbortSignal) => Promise<Draft | undefined>;

/**
 * Writes the new index under a temporary name while Git is still at work, as Git has much left to do after it has written
 * its own. It changes nothing else and takes no lock. The draft is used only if Git ends with the very same private index.
 */
export class HeadStart {
  readonly #directory: Bytes;
  #watcher: fs.FSWatcher | undefined;
  #drafts = 0;
  #current: { ingredients: Ingredients; draft: Promise<Draft | undefined>; discard: () => void } | undefined;

  /** `read` is given a version of the private index. It returns undefined, or throws, if that is of no use. */
  constructor(directory: Bytes, read: (file: Bytes) => Ingredients | undefined, drafter: Drafter) {
    this.#directory = directory;
    const look = (_: unknown, name: string | null): void => {
      if (name !== FILES.index && name !== `${FILES.index}.lock`) return;
      try {
        const ingredients = read(`${directory}/${name}`);
        if (ingredients && !this.#isFor(ingredients) && this.#hasRoomFor(ingredients.real))
          this.#begin(ingredients, drafter);
      } catch {
        // Git is in the middle of writing the file, or has renamed it.
      }
    };
    try {
      this.#watcher = fs.watch(fsPath(directory), { persistent: false }, look).on("error", () => this.#stopWatching());
    } catch {
      // The user has no inotify instance left, and the splice starts when Git has ended.
    }
  }

  /** Ends the head start. Returns the draft if it is for these ingredients; the caller then owns it. */
  async take(ingredients: Ingredients): Promise<Draft | undefined> {
    const draft = this.#isFor(ingredients) ? this.#current!.draft : undefined;
    if (draft) this.#current = undefined;
    this.end();
    return draft;
  }

  end(): void {
    this.#stopWatching();
    this.#current?.discard();
    this.#current = undefined;
  }

  #isFor({ real, given, result }: Ingredients): boolean {
    const known = this.#current?.ingredients;
    return known?.real === real && isAlike(known.given, given) && isAlike(known.result, result);
  }

  /** On a disk that is nearly full, drafts would take the room that Git still needs. */
  #hasRoomFor(index: GitIndex): boolean {
    const { bavail, bsize } = fs.statfsSync(fsPath(this.#directory));
    return bavail * bsize > (MAX_DRAFTS + 1) * index.data.length;
  }

  #begin(ingredients: Ingredients, drafter: Drafter): void {
    this.#current?.discard();
    const [temporary, stop] = [`${this.#directory}/${FILES.next}-${this.#drafts}`, new AbortController()];
    // The splice at the end meets the same failure, and reports it.
    const draft = drafter(ingredients, temporary, stop.signal).catch(() => undefined);
    const discard = (): void => {
      stop.abort();
      void draft.then((unused) => unused?.discard()).catch(() => {});
    };
    this.#current = { ingredients, draft, discard };
    if (++this.#drafts === MAX_DRAFTS) this.#stopWatching();
  }

  #stopWatching(): void {
    this.#watcher?.close();
    this.#watcher = undefined;
  }
}

function isAlike(a: PrivateFile, b: PrivateFile): boolean {
  return a.stats.mtimeMs === b.stats.mtimeMs && a.stats.mode === b.stats.mode && a.bytes.equals(b.bytes);
}
