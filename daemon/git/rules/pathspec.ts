import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { HandOff } from "../../hand-off.ts";
import { foldCase, parentOf, withoutSlash } from "../../repo-path.ts";
import { compileGlob, literalLength } from "./glob.ts";
import { FEW_ITEMS, type MatchBudget } from "./match-budget.ts";

/** Matching costs paths times items times pattern length; Git copes with more, so it gets those. */
const MAX_ITEMS = 2000;
const MAX_ITEM_LENGTH = 4096;
const LONG_MAGIC = ["top", "literal", "glob", "icase", "exclude"];

export interface PathspecContext {
  readonly worktree: Bytes;
  /** The working directory in the work tree: `""`, or a path that ends in `/`. */
  readonly prefix: RepoPath;
  /** What `--literal-pathspecs` and its kin ask for. */
  readonly mode?: "literal" | "glob" | "noglob" | undefined;
  readonly budget?: MatchBudget;
}

export class PathspecItem {
  readonly source: Bytes;
  readonly excludes: boolean;
  /** Relative to the root, and folded if the item ignores case. */
  readonly pattern: Bytes;
  /** The start of `pattern` that has no wildcard. */
  readonly literal: Bytes;
  readonly ignoresCase: boolean;
  /** The part that came from the working directory. It is literal and its case counts. */
  readonly anchor: RepoPath;
  readonly #wildcards: ((text: Bytes) => boolean) | undefined;
  readonly #budget: MatchBudget | undefined;
  readonly #siblings: number;

  /** `siblings` is the number of items that each path is tried on. */
  constructor(source: Bytes, context: PathspecContext, siblings: number) {
    this.#budget = context.budget;
    this.#budget?.noteTry(1);
    this.#siblings = siblings;
    if (source === "" || source.length > MAX_ITEM_LENGTH) throw notUnderstood(source);
    const { magic, body } = context.mode === "literal" ? { magic: ["literal"], body: source } : splitMagic(source);
    const isLiteral = magic.includes("literal") || (context.mode === "noglob" && !magic.includes("glob"));
    if (magic.includes("literal") && magic.includes("glob")) throw notUnderstood(source);
    const { path, anchor } = magic.includes("top") ? fromTop(body, source) : resolve(body, context, source);
    this.source = source;
    this.excludes = magic.includes("exclude");
    this.ignoresCase = magic.includes("icase");
    this.anchor = anchor;
    this.pattern = this.#fold(path);
    const length = isLiteral ? path.length : anchor.length + literalLength(path.slice(anchor.length));
    this.literal = this.pattern.slice(0, length);
    const options = { pathname: magic.includes("glob") || context.mode === "glob", ignoreCase: this.ignoresCase };
    this.#wildcards = length < path.length ? compileGlob(path.slice(length), options) : undefined;
  }

  get hasWildcards(): boolean {
    return this.#wildcards !== undefined;
  }

  /** `within`: the item names a directory above `path`. `itself`: it names or matches `path`. */
  match(path: RepoPath): "within" | "itself" | undefined {
    this.#budget?.noteTry(this.#siblings);
    if (!path.startsWith(this.anchor)) return undefined;
    const [text, { pattern }] = [this.#fold(path), this];
    if (text === pattern) return "itself";
    if (text.startsWith(pattern) && (pattern === "" || pattern.endsWith("/") || text[pattern.length] === "/"))
      return "within";
    return this.#wildcards && text.startsWith(this.literal) && this.#wildcards(text.slice(this.literal.length))
      ? "itself"
      : undefined;
  }

  /** Whether the item may match something below `directory`, which ends in `/`. */
  mayMatchBelow(directory: RepoPath): boolean {
    const text = this.#fold(directory);
    return this.pattern.startsWith(text) || (this.hasWildcards && text.startsWith(this.literal));
  }

  /** Whether `path` and the literal start agree as far as both go. */
  overlaps(path: RepoPath): boolean {
    this.#budget?.noteTry(1);
    if (!path.startsWith(this.anchor) && !this.anchor.startsWith(path)) return false;
    const text = this.#fold(path);
    return text.startsWith(this.literal) || this.literal.startsWith(text);
  }

  #fold(text: Bytes): Bytes {
    return this.ignoresCase ? foldCase(text) : text;
  }
}

/** The paths that a command is limited to. With no items, all. */
export class Pathspec {
  static readonly ALL = new Pathspec([], { worktree: "", prefix: "" });
  readonly context: PathspecContext;
  readonly sources: readonly Bytes[];
  readonly includes: readonly PathspecItem[];
  readonly excludes: readonly PathspecItem[];
  /** Tools pass long lists of plain paths. Those of `includes` are looked up, and only the others are tried. */
  readonly #plain: ReadonlySet<RepoPath>;
  readonly #tried: readonly PathspecItem[];

  constructor(sources: readonly Bytes[], context: PathspecContext) {
    if (sources.length > MAX_ITEMS) throw new HandOff("git-is-faster", `more than ${MAX_ITEMS} pathspecs`);
    const items = sources.map((source) => new PathspecItem(source, context, sources.length));
    const includes = items.filter((item) => !item.excludes);
    this.context = context;
    this.sources = sources;
    this.excludes = items.filter((item) => item.excludes);
    // Exclusions alone are taken from the whole tree.
    const everything = (): PathspecItem => new PathspecItem(":/", { ...context, mode: undefined }, 1);
    this.includes = includes.length === 0 && items.length > 0 ? [everything()] : includes;
    const isPlain = (item: PathspecItem): boolean =>
      items.length > FEW_ITEMS && !item.hasWildcards && !item.ignoresCase;
    this.#plain = new Set(this.includes.filter(isPlain).map(({ pattern }) => pattern));
    this.#tried = this.includes.filter((item) => !isPlain(item));
  }

  get isEmpty(): boolean {
    return this.sources.length === 0;
  }

  /** For each item that includes, its text up to any wildcard. */
  get literalPaths(): RepoPath[] {
    return this.includes.map(({ literal }) => withoutSlash(literal));
  }

  /** The deepest directory that every item lies in, where Git starts its search for untracked files. */
  get commonDirectory(): RepoPath {
    const starts = this.includes.map((item) => (item.ignoresCase ? item.anchor : item.literal));
    let directory = parentOf(starts[0] ?? "");
    while (directory !== "" && !starts.every((start) => start.startsWith(`${directory}/`)))
      directory = parentOf(directory);
    return directory;
  }

  /** `add` and `ls-files` cut the common directory's length off every item, even off an exclusion that lies elsewhere. */
  checkExclusions(): void {
    const start = this.commonDirectory;
    if (start !== "" && this.excludes.some(({ literal }) => !literal.startsWith(`${start}/`)))
      throw new HandOff("pathspec", "an exclusion lies outside the directory of the other pathspecs");
  }

  /** A gitlink also answers to its name with a `/`. */
  matches(path: RepoPath, isGitlink = false): boolean {
    if (this.isEmpty) return true;
    const hits = (item: PathspecItem): boolean =>
      item.match(path) !== undefined ||
      (isGitlink && item.pattern.endsWith("/") && item.match(`${path}/`) === "itself");
    return (this.#namesPlainly(path, isGitlink) || this.#tried.some(hits)) && !this.excludes.some(hits);
  }

  #namesPlainly(path: RepoPath, isGitlink: boolean): boolean {
    const plain = this.#plain;
    if (plain.size === 0) return false;
    for (let slash = path.indexOf("/"); slash >= 0; slash = path.indexOf("/", slash + 1))
      if (plain.has(path.slice(0, slash)) || plain.has(path.slice(0, slash + 1))) return true;
    return plain.has(path) || plain.has("") || (isGitlink && plain.has(`${path}/`));
  }

  /** How an untracked directory, given with its `/`, is listed: as one entry, by its contents, or not at all. */
  treatmentOf(directory: RepoPath): "whole" | "contents" | "none" {
    if (this.isEmpty) return "whole";
    if (this.excludes.some((item) => item.match(directory))) return "none";
    const matches = this.includes.map((item) => item.match(directory));
    if (matches.includes("itself")) return "whole";
    if (this.includes.some((item, at) => !matches[at] && item.mayMatchBelow(directory))) return "contents";
    return matches.includes("within") ? "whole" : "none";
  }

  /** False only if nothing at or below `path` can match. */
  overlaps(path: RepoPath): boolean {
    const overlaps = (item: PathspecItem): boolean => item.overlaps(path);
    return (
      this.isEmpty || this.#namesPlainly(path, false) || this.includes.some(overlaps) || this.excludes.some(overlaps)
    );
  }
}

function splitMagic(source: Bytes): { magic: string[]; body: Bytes } {
  if (!source.startsWith(":")) return { magic: [], body: source };
  const long = /^:\(([^)]*)\)(.*)$/s.exec(source);
  if (long) {
    const magic = long[1]!.split(",").filter((word) => word !== "");
    if (!magic.every((word) => LONG_MAGIC.includes(word))) throw notUnderstood(source);
    return { magic, body: long[2]! };
  }
  const [, signs, end, body] = /^:([/!^]*)(:?)(.*)$/s.exec(source)!;
  // Git keeps other punctuation for magic that it does not have yet.
  if (end === "" && /^[-"#%&',;<=>@_`~(]/.test(body!)) throw notUnderstood(source);
  if (source === ":") throw notUnderstood(source);
  return { magic: Array.from(signs!, (sign) => (sign === "/" ? "top" : "exclude")), body: body! };
}

/** Git does not tidy such a path. */
function fromTop(body: Bytes, source: Bytes): { path: RepoPath; anchor: RepoPath } {
  if (/(^|\/)\.\.?(\/|$)|^\/|\/\//.test(body)) throw notUnderstood(source);
  return { path: body, anchor: "" };
}

function resolve(
  body: Bytes,
  { worktree, prefix }: PathspecContext,
  source: Bytes,
): { path: RepoPath; anchor: RepoPath } {
  if (process.platform === "win32" && /\\|^[a-z]:/i.test(body)) throw notUnderstood(source);
  const absolute = body.startsWith("/");
  if (absolute && !`${body}/`.startsWith(`${worktree}/`))
    throw new HandOff("pathspec", `'${source}' may be outside the work tree`);
  const names = absolute ? [] : prefix.split("/").slice(0, -1);
  let anchored = names.length;
  const parts = (absolute ? body.slice(worktree.length) : body).split("/");
  for (const part of parts) {
    if (part === "..") {
      if (names.pop() === undefined) throw new HandOff("pathspec", `'${source}' is outside the work tree`);
      anchored = Math.min(anchored, names.length);
    } else if (part !== "" && part !== ".") names.push(part);
  }
  const directory = (count: number): RepoPath =>
    names
      .slice(0, count)
      .map((name) => `${name}/`)
      .join("");
  const endsInSlash = ["", ".", ".."].includes(parts.at(-1)!);
  return { path: endsInSlash ? directory(names.length) : names.join("/"), anchor: directory(anchored) };
}

function notUnderstood(source: Bytes): HandOff {
  return new HandOff("pathspec", `the pathspec '${source.slice(0, 80)}' is not understood`);
}
