import fs from "node:fs";
import path from "node:path";
import { isAscii, splitRecords, toText } from "../../protocol/bytes.ts";
import { generateRepository } from "../lab/sample-repository.ts";
import { execute, GIT } from "../lab/workspace.ts";

/** The tree to measure on. Its repository is only ever read. */
export interface Source {
  readonly objects: string;
  readonly objectFormat: string;
  readonly tree: string;
}

/** One tree's objects and commits, from which each contender checks out a copy of its own. */
export interface Fixture {
  readonly directory: string;
  /** A bare repository with the tag `base` and one for each `Variant`. */
  readonly store: string;
  readonly fileCount: number;
  /** Tracked, regular files that are safe to edit. */
  readonly editable: readonly string[];
}

/** The tree that was named or generated, ten copies of its paths, or a generated one that is just large enough for a daemon. */
export type Tree = "given" | "tenfold" | "modest";
export const MODEST_FILES = 10_000;

/** Commits that differ from `base`. */
export type Variant = "many-changes" | "text-auto" | "submodule";

export const SUBMODULE = "bench-submodule";
const SUBMODULE_FILES = 100;
/** Amounts of work are stated for a tree of at least this many files, and shrink with a smaller one. */
const FULL_SIZE = 70_000;
const COPIES = 10;
export const FIXED_DATES = { GIT_AUTHOR_DATE: "1700000000 +0000", GIT_COMMITTER_DATE: "1700000000 +0000" };

interface Entry {
  readonly mode: string;
  readonly id: string;
  readonly path: string;
}

export function scaled({ fileCount }: Pick<Fixture, "fileCount">, amount: number): number {
  return Math.max(2, Math.round(amount * Math.min(1, fileCount / FULL_SIZE)));
}

/** `count` items at even distances, which repeat if there are too few. */
export function spread<T>(items: readonly T[], count: number): T[] {
  return Array.from({ length: count }, (_, at) => items[Math.floor(((at + 0.5) * items.length) / count)]!);
}

export function readSource(repository: string): Source {
  if (!fs.existsSync(repository)) throw new Error(`'${repository}' does not exist`);
  const ask = (...args: string[]): string => toText(execute(repository, GIT, ["rev-parse", ...args])).slice(0, -1);
  const objects = ask("--path-format=absolute", "--git-path", "objects");
  return { objects, objectFormat: ask("--show-object-format"), tree: ask("--verify", "HEAD^{tree}") };
}

/** Builds `directory` under another name first, so that an interrupted run leaves nothing that looks finished. */
export function makeOnce(directory: string, make: (draft: string) => void): string {
  if (fs.existsSync(directory)) return directory;
  const draft = `${directory}.draft`;
  fs.rmSync(draft, { recursive: true, force: true });
  fs.mkdirSync(draft, { recursive: true });
  make(draft);
  fs.renameSync(draft, directory);
  return directory;
}

export function generatedSource(work: string, files: number): Source {
  return readSource(makeOnce(path.join(work, `generated-${files}`), (draft) => generateRepository(draft, files)));
}

class Store {
  readonly #directory: string;

  constructor(directory: string) {
    this.#directory = directory;
  }

  git(args: string[], input?: string, env: Record<string, string> = {}): string {
    return execute(this.#directory, GIT, args, { input, env: { ...FIXED_DATES, ...env } });
  }

  entries(tree: string): Entry[] {
    return splitRecords(this.git(["ls-tree", "-r", "-z", tree])).map((record) => {
      const tab = record.indexOf("\t");
      const [mode = "", , id = ""] = record.slice(0, tab).split(" ");
      return { mode, id, path: record.slice(tab + 1) };
    });
  }

  blob(content: string): string {
    return this.git(["hash-object", "-w", "--stdin"], content).trim();
  }

  /** A top-level file with `text` at its start. */
  prepend(entries: readonly Entry[], file: string, text: string): Entry {
    const earlier = entries.find((entry) => entry.path === file);
    const id = this.blob(text + (earlier ? this.git(["cat-file", "blob", earlier.id]) : ""));
    return { mode: "100644", id, path: file };
  }

  treeWith(tree: string, entries: readonly Entry[]): string {
    this.git(["read-tree", tree]);
    this.git(["update-index", "-z", "--index-info"], entries.map((e) => `${e.mode} ${e.id}\t${e.path}\0`).join(""));
    return this.git(["write-tree"]).trim();
  }

  tag(name: Variant | "base", tree: string): void {
    this.git(["tag", name, this.git(["commit-tree", "-m", name, tree]).trim()]);
  }
}

function isContent({ mode, path: file }: Entry): boolean {
  return mode.startsWith("100") && !/(^|\/)\.git[^/]*$/.test(file);
}

/** The source's objects are copied, not borrowed: Git updates the times of borrowed packs. */
function importTree(directory: string, source: Source): Store {
  const store = new Store(directory);
  store.git(["init", "-q", "--bare", `--object-format=${source.objectFormat}`]);
  const env = { GIT_ALTERNATE_OBJECT_DIRECTORIES: JSON.stringify(source.objects) };
  store.git(["pack-objects", "-q", "--revs", "--window=0", "objects/pack/pack"], `${source.tree}\n`, env);
  return store;
}

function addVariants(store: Store, directory: string, source: Source): void {
  const entries = store.entries(source.tree);
  const distinct = [...new Map(entries.filter(isContent).map((entry) => [entry.id, entry])).values()];
  if (distinct.length < 2) throw new Error("the repository needs at least two files that differ");
  const changed = spread(distinct, Math.min(distinct.length, scaled({ fileCount: entries.length }, 10_000)));
  const rotated = changed.map((entry, at) => ({ ...entry, id: changed[(at + 1) % changed.length]!.id }));
  store.tag("many-changes", store.treeWith(source.tree, rotated));
  store.tag("text-auto", store.treeWith(source.tree, [store.prepend(entries, ".gitattributes", "* text=auto\n")]));

  const submodule = path.join(directory, SUBMODULE);
  generateRepository(submodule, SUBMODULE_FILES, source.objectFormat);
  const link = { mode: "160000", id: execute(submodule, GIT, ["rev-parse", "HEAD"]).trim(), path: SUBMODULE };
  const modules = `[submodule "${SUBMODULE}"]\n\tpath = ${SUBMODULE}\n\turl = ./${SUBMODULE}\n`;
  store.tag("submodule", store.treeWith(source.tree, [link, store.prepend(entries, ".gitmodules", modules)]));
}

/** Status never reads a clean file, so one short blob serves for all but ignore files, attributes and links. */
function tenfoldTree(store: Store, tree: string): string {
  const id = store.blob("content\n");
  const shrunk = store
    .entries(tree)
    .filter(isContent)
    .map((entry) => ({ ...entry, id }));
  const copy = store.treeWith(tree, shrunk);
  return store
    .git(["mktree"], Array.from({ length: COPIES }, (_, at) => `040000 tree ${copy}\tcopy${at}\n`).join(""))
    .trim();
}

/** Makes the fixture in `work`, or finds it there. */
export function openFixture(work: string, source: Source, tenfold: boolean): Fixture {
  const directory = path.join(work, `${source.tree.slice(0, 12)}${tenfold ? `-x${COPIES}` : ""}`);
  const store = makeOnce(path.join(directory, "store"), (draft) => {
    const made = importTree(draft, source);
    made.tag("base", tenfold ? tenfoldTree(made, source.tree) : source.tree);
    if (!tenfold) addVariants(made, draft, source);
  });
  const entries = new Store(store).entries("base");
  const editable = entries.filter((entry) => isContent(entry) && isAscii(entry.path)).map((entry) => entry.path);
  if (editable.length === 0) throw new Error("the repository has no regular file with an ASCII name to edit");
  return { directory, store, fileCount: entries.length, editable };
}
