import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../../protocol/place/repository.ts";
import { HandOff } from "../../hand-off.ts";
import { nameOf, parentOf } from "../../repo-path.ts";
import { Recent } from "../../system/recent.ts";
import { MODE_DIRECTORY } from "../index/git-index.ts";
import type { InstalledGit } from "../installed-git.ts";
import { HistoryFiles } from "./history-files.ts";

type ChildProcess = ReturnType<InstalledGit["start"]>;

/** The process keeps packs open, and the work tree as its directory, so it does not stay for long. */
const IDLE_MS = 60_000;
/** The open directories, or the commits, of a few commands. */
const MAX_KEPT = 256;

export interface GitObject {
  readonly oid: string;
  readonly type: string;
  readonly content: Buffer;
}

export interface TreeEntry {
  readonly mode: number;
  readonly oid: string;
}

export interface Commit {
  readonly oid: string;
  readonly tree: string;
  /** None where a shallow history ends. Grafts are not applied. */
  readonly parents: readonly string[];
  /** When it was committed, in seconds. */
  readonly time: number;
}

export type Tree = ReadonlyMap<Bytes, TreeEntry>;

/** Reads commits and trees through one `git cat-file --batch`, since starting Git costs as much as a whole write. */
export class ObjectReader {
  readonly #git: InstalledGit;
  readonly #location: RepositoryLocation;
  readonly #history: HistoryFiles;
  #trees = new Recent<Tree>(MAX_KEPT);
  /** By their ids. */
  #commits = new Recent<Commit>(MAX_KEPT);
  #batch: Batch | undefined;
  #idle: NodeJS.Timeout | undefined;

  constructor(git: InstalledGit, location: RepositoryLocation) {
    this.#git = git;
    this.#location = location;
    this.#history = new HistoryFiles(location.commonDir);
  }

  renewIfStale(): void {
    if (this.#history.mayHaveChanged()) this.renew();
  }

  /** The process goes by the config and the history's files as they were when it began. */
  renew(): void {
    this.#batch?.end();
    [this.#trees, this.#commits] = [new Recent(MAX_KEPT), new Recent(MAX_KEPT)];
  }

  get isRunning(): boolean {
    return this.#batch?.isAlive ?? false;
  }

  /**
   * Undefined if `name` names nothing, more than one object, or one that is not here, so that proves nothing. Git reads
   * the refs anew for each name.
   */
  read(name: Bytes): Promise<GitObject | undefined> {
    if (/[\n\r]/.test(name)) return Promise.resolve(undefined);
    if (!this.#batch?.isAlive) this.#batch = new Batch(this.#git.start(this.#location, ["cat-file", "--batch"]));
    (this.#idle ??= setTimeout(() => this.#batch?.end(), IDLE_MS).unref()).refresh();
    return this.#batch.ask(name);
  }

  async commit(name: Bytes): Promise<Commit | undefined> {
    // What an earlier process answers must not be kept beyond `renew`.
    const commits = this.#commits;
    const kept = commits.get(name);
    if (kept) return kept;
    const object = await this.read(`${name}^{commit}`);
    if (!object) return undefined;
    const text = object.content.toString("latin1");
    const [, tree, lines = ""] = /^tree (\w+)\n((?:parent \w+\n)*)/.exec(text) ?? [];
    if (tree === undefined) throw new HandOff("missing-object", `the commit ${object.oid} is corrupt`);
    const time = Number(/^committer .*> (\d+) /m.exec(text)?.[1] ?? 0);
    const parents = this.#history.endsAt(object.oid) ? [] : (lines.match(/\w+(?=\n)/g) ?? []);
    return commits.set(object.oid, { oid: object.oid, tree, parents, time });
  }

  async tree(oid: string): Promise<Tree> {
    const trees = this.#trees;
    const kept = trees.get(oid);
    if (kept) return kept;
    const object = await this.read(oid);
    if (object?.type !== "tree") throw new HandOff("missing-object", `the tree ${oid} is missing`);
    return trees.set(oid, parseTree(object.content, oid.length / 2));
  }

  /** The file, link or submodule that the tree `root` has at `path`. */
  async fileAt(root: string, path: RepoPath): Promise<TreeEntry | undefined> {
    const entry = await this.entryAt(root, path);
    return entry?.mode === MODE_DIRECTORY ? undefined : entry;
  }

  /** What the tree `root` has at `path`. */
  async entryAt(root: string, path: RepoPath): Promise<TreeEntry | undefined> {
    if (path === "") return { mode: MODE_DIRECTORY, oid: root };
    const parent = await this.entryAt(root, parentOf(path));
    return parent?.mode === MODE_DIRECTORY ? (await this.tree(parent.oid)).get(nameOf(path)) : undefined;
  }
}

/** A tree is a run of `<octal mode> <name>\0<binary id>`. */
export function parseTree(content: Buffer, hashLength: number): Tree {
  const text = content.toString("latin1");
  const entries = new Map<Bytes, TreeEntry>();
  for (let at = 0; at < text.length;) {
    const [space, nul] = [text.indexOf(" ", at), text.indexOf("\0", at)];
    const name = text.slice(space + 1, nul);
    if (space < 0 || nul < space || entries.has(name)) throw new HandOff("missing-object", "a tree is corrupt");
    const mode = parseInt(text.slice(at, space), 8);
    at = nul + 1 + hashLength;
    entries.set(name, { mode: canonicalMode(mode), oid: content.toString("hex", nul + 1, at) });
  }
  return entries;
}

/** Old versions of Git stored more of a file's permissions, which are now disregarded. */
function canonicalMode(mode: number): number {
  const type = mode & 0o170000;
  return type === 0o100000 ? type | (mode & 0o100 ? 0o755 : 0o644) : type;
}

/** One process, and the questions that it has yet to answer. */
class Batch {
  isAlive = true;
  readonly #child: ChildProcess;
  readonly #waiting: { resolve(object: GitObject | undefined): void; reject(error: unknown): void }[] = [];
  #pending: Buffer = Buffer.alloc(0);
  #unsent = "";

  constructor(child: ChildProcess) {
    this.#child = child;
    const fail = (): void => {
      this.isAlive = false;
      for (const each of this.#waiting.splice(0)) each.reject(new HandOff("revision", "Git cannot read a revision"));
    };
    child.on("error", fail).on("close", fail);
    child.stdin!.on("error", () => {});
    child.stdout!.on("data", (chunk: Buffer) => this.#receive(chunk));
  }

  /** The questions of one turn of the event loop go out together. */
  ask(name: Bytes): Promise<GitObject | undefined> {
    if (this.#unsent === "") process.nextTick(() => this.#send());
    this.#unsent += `${name}\n`;
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  end(): void {
    this.isAlive = false;
    this.#child.stdin!.end();
  }

  #send(): void {
    this.#child.stdin!.write(this.#unsent, "latin1");
    this.#unsent = "";
  }

  #receive(chunk: Buffer): void {
    let data = this.#pending.length === 0 ? chunk : Buffer.concat([this.#pending, chunk]);
    for (let lineEnd; (lineEnd = data.indexOf("\n")) >= 0;) {
      const [, oid, type = "", size] = /^([\da-f]{40,}) (\w+) (\d+)$/.exec(data.toString("latin1", 0, lineEnd)) ?? [];
      const end = oid === undefined ? lineEnd : lineEnd + 1 + Number(size);
      if (end >= data.length) break;
      this.#waiting.shift()?.resolve(oid === undefined ? oid : { oid, type, content: data.subarray(lineEnd + 1, end) });
      data = data.subarray(end + 1);
    }
    this.#pending = data;
  }
}
