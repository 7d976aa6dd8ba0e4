import fs from "node:fs";
import path from "node:path";
import type { Random } from "./random.ts";

/** Keeps the tree, and with it the daemon's rightful memory, the same size throughout. */
const MAX_FILES = 40;
const LONG_AGO = 1_000_000_000;
const TOP_DIRECTORIES = ["d0", "d1", "d2", "d3", "d4"];

/** Content by path from the work tree. */
export type Snapshot = ReadonlyMap<string, string>;

/** Changes files below one directory that nobody else writes to, so it knows what any fresh answer says of them. */
export class Writer {
  readonly directory: string;
  readonly #worktree: string;
  readonly #random: Random;
  readonly #files = new Map<string, string>();
  #committed: Snapshot = new Map();
  #serial = 0;

  constructor(worktree: string, directory: string, random: Random) {
    this.#worktree = worktree;
    this.directory = directory;
    this.#random = random;
  }

  /** Does one operation, and returns what it was. */
  step(): string {
    const files = [...this.#files.keys()];
    const roll = this.#random.below(100);
    if (files.length === 0 || (roll < 30 && files.length < MAX_FILES)) return this.#write("create", this.#anyPath());
    const file = this.#random.pick(files);
    if (roll < 50) return this.#write("edit", file);
    if (roll < 58) return this.#saveAtomically(file);
    if (roll < 66) return this.#restore() ?? this.#write("edit", file);
    if (roll < 78) return this.#rename(file, this.#anyPath());
    if (roll < 93) return this.#remove(file);
    const top = file.split("/", 2).join("/");
    if (top === file) return this.#remove(file);
    const target = `${this.directory}/${this.#random.pick(TOP_DIRECTORIES)}`;
    return fs.existsSync(this.#absolute(target)) && roll < 98
      ? this.#rename(file, this.#anyPath())
      : this.#moveOrRemoveTree(top, target);
  }

  snapshot(): Snapshot {
    return new Map(this.#files);
  }

  /** Everything in the work tree has just been committed. */
  committed(): void {
    this.#committed = this.snapshot();
  }

  pathsChangedSince(earlier: Snapshot): string[] {
    const paths = new Set([...earlier.keys(), ...this.#files.keys()]);
    return [...paths].filter((file) => earlier.get(file) !== this.#files.get(file));
  }

  /** This writer's records in `status --porcelain -uall`, sorted. */
  expectedStatus(): string[] {
    const code = (file: string): string => (!this.#committed.has(file) ? "??" : this.#files.has(file) ? " M" : " D");
    return this.pathsChangedSince(this.#committed)
      .map((file) => `${code(file)} ${file}`)
      .sort();
  }

  #absolute(file: string): string {
    return `${this.#worktree}/${file}`;
  }

  /** Half of the names come again and again; the others are never used twice. */
  #anyPath(): string {
    const depth = this.#random.below(4);
    const names = [this.#random.pick(TOP_DIRECTORIES), `e${this.#random.below(2)}`, `e${this.#random.below(2)}`];
    const name = this.#random.below(2) === 0 ? `f${this.#random.below(4)}` : `u${this.#serial++}`;
    return [this.directory, ...names.slice(0, depth), name].join("/");
  }

  /** Always the same length, so that a file's size gives no edit away. */
  #newContent(): string {
    return `${String(this.#serial++).padStart(12, "0")}\n`;
  }

  #makeParent(file: string): void {
    fs.mkdirSync(path.dirname(this.#absolute(file)), { recursive: true });
  }

  #write(verb: string, file: string, content = this.#newContent()): string {
    this.#makeParent(file);
    fs.writeFileSync(this.#absolute(file), content);
    this.#files.set(file, content);
    return `${verb} ${file}`;
  }

  #saveAtomically(file: string): string {
    this.#write("create", `${file}.new`);
    return this.#rename(`${file}.new`, file);
  }

  #restore(): string | undefined {
    if (this.#committed.size === 0) return undefined;
    const [file, content] = this.#random.pick([...this.#committed]);
    // Git may record this file's times. It compares whole seconds, so it would miss an edit in the same second.
    const past = LONG_AGO + this.#serial++;
    this.#write("create", `${file}.new`, content);
    fs.utimesSync(this.#absolute(`${file}.new`), past, past);
    return `restore by ${this.#rename(`${file}.new`, file)}`;
  }

  #rename(from: string, to: string): string {
    this.#makeParent(to);
    fs.renameSync(this.#absolute(from), this.#absolute(to));
    const content = this.#files.get(from)!;
    this.#files.delete(from);
    this.#files.set(to, content);
    return `rename ${from} ${to}`;
  }

  #remove(file: string): string {
    fs.unlinkSync(this.#absolute(file));
    this.#files.delete(file);
    return `delete ${file}`;
  }

  #moveOrRemoveTree(top: string, target: string): string {
    const moves = !fs.existsSync(this.#absolute(target));
    if (moves) fs.renameSync(this.#absolute(top), this.#absolute(target));
    else fs.rmSync(this.#absolute(top), { recursive: true });
    for (const [file, content] of this.snapshot()) {
      if (!file.startsWith(`${top}/`)) continue;
      this.#files.delete(file);
      if (moves) this.#files.set(target + file.slice(top.length), content);
    }
    return moves ? `rename ${top}/ ${target}/` : `delete ${top}/`;
  }
}
