// Which paths a patch names. Only the regular forms are read, as Git and editors write them; any other is handed off.
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { HandOff } from "../hand-off.ts";
import { unquoted } from "./unquoted.ts";

const NOTHING = "/dev/null";
const MAX_HEADER_BYTES = 4096;
const MODE = "(?:100644|100755|120000|160000)";
const GIT_HEADER = new RegExp(
  String.raw`diff --git (?<names>.+)\n` +
    String.raw`(?<modes>old mode (?<old>${MODE})\nnew mode (?!\k<old>)${MODE}\n|(?<fate>new|deleted) file mode ${MODE}\n)?` +
    String.raw`(?:(?:dis)?similarity index \d+%\n)?` +
    String.raw`(?:(?<how>rename|copy) from (?<from>.+)\n\k<how> to (?<to>.+)\n)?` +
    String.raw`(?:index [\da-f]+\.\.[\da-f]+(?: ${MODE})?\n)?`,
  "y",
);
const SIDES = /--- ([^\t\r\n]+)(\t.*)?\n\+\+\+ ([^\t\r\n]+)(\t.*)?\n(?=@@ -)/y;
const HUNK_HEADER = /@@ -\d{1,9}(?:,(\d{1,9}))? \+\d{1,9}(?:,(\d{1,9}))? @@[^\n]*\n/y;
const HUNK_LINE = /(?:([ +-])([^\n]*))?\n(?:\\ [^\n]{10,}\n)?/y;
const BINARY = /GIT binary patch\n(?:(?:literal|delta) \d+\n(?:[A-Za-z][!-~]+\n)+\n){1,2}|Binary files .* differ\n/y;
/** After a header with no hunk, Git would take any other line for more of that. */
const AFTER_BARE_HEADER = /(?=diff --git |-- \n|\n|$)/y;
const OTHER_LINE = /(?!diff --git |@@ -|--- [^\n]*\n\+\+\+ )[^\n]*\n/y;

export interface PatchOutline {
  /** Each path that Git may look up, and a few more where it has to guess how much of a name to strip. */
  readonly paths: readonly RepoPath[];
  /** Whether a line that it adds may break one of the default rules on white space. */
  readonly hasLooseSpace: boolean;
  /** Only Git can tell whether its binary data is sound. */
  readonly hasBinary: boolean;
}

export interface Reading {
  /** As `-p` gives it. */
  readonly strip: number;
  readonly isReversed: boolean;
  /** The working directory, to which names without a header of Git's are relative. */
  readonly prefix: RepoPath;
}

export function outlineOf(patch: Bytes, reading: Reading): PatchOutline {
  return new PatchReader(patch, reading).read();
}

class PatchReader {
  readonly #text: Bytes;
  readonly #reading: Reading;
  readonly #paths = new Set<RepoPath>();
  #at = 0;
  #hasLooseSpace = false;
  #hasBinary = false;

  constructor(text: Bytes, reading: Reading) {
    [this.#text, this.#reading] = [text, reading];
  }

  read(): PatchOutline {
    const kinds = new Set<"git" | "plain">();
    while (this.#at < this.#text.length) {
      if (this.#take(OTHER_LINE)) continue;
      kinds.add(this.#readGitFile() ? "git" : "plain");
      // What Git guesses from a plain header holds for the later ones too.
      if (kinds.size > 1) throw irregular();
      if (kinds.has("plain")) this.#readPlainFile();
    }
    const paths = [...this.#paths];
    if (paths.length === 0 || paths.some((path) => /(^|\/)(\.{0,2}|\.git)(\/|$)/i.test(path))) throw irregular();
    return { paths, hasLooseSpace: this.#hasLooseSpace, hasBinary: this.#hasBinary };
  }

  #readGitFile(): boolean {
    const header = this.#take(GIT_HEADER)?.groups;
    if (!header) return false;
    const { names = "", modes, fate, from, to } = header;
    const { strip } = this.#reading;
    if ((fate && from) || names.includes("\t") || names.length > MAX_HEADER_BYTES) throw irregular();
    const moved = from && [from, to!].map((name) => stripped(unquoted(name), Math.max(strip - 1, 0)));
    const [old, next] =
      waysToHalve(names)
        .map((pair) => pair.map((name) => stripped(unquoted(name), strip)))
        .find(([first, second]) => (moved ? first === moved[0] && second === moved[1] : first && first === second)) ??
      [];
    if (!old || !next) throw irregular();
    this.#paths.add(old).add(next);

    const sides = this.#take(SIDES);
    if (sides) {
      const names = (side: Bytes, path: RepoPath, isAbsent: boolean): boolean =>
        isAbsent ? side === NOTHING : side !== NOTHING && stripped(unquoted(side), strip) === path;
      if (!names(sides[1]!, old, fate === "new") || !names(sides[3]!, next, fate === "deleted")) throw irregular();
      this.#readHunks();
    } else if (this.#take(BINARY)) this.#hasBinary = true;
    else if (!(modes || moved) || !this.#take(AFTER_BARE_HEADER)) throw irregular();
    return true;
  }

  #readPlainFile(): void {
    const sides = this.#take(SIDES);
    if (!sides) throw irregular();
    const named = [sides[1]!, sides[3]!].filter((name) => name !== NOTHING);
    // Git looks for a date after spaces too, and may take a tab for a part of the name.
    const hasOddEnd =
      named.some((name) => / .*\d$/.test(name)) || [sides[2], sides[4]].some((rest) => /.\t/.test(rest ?? ""));
    const hasOddDate = [sides[2], sides[4]].some(
      (rest) => /\d$/.test(rest ?? "") && !/^\t\d{4}-\d\d-\d\d( [\d:.+-]+){0,2}$/.test(rest!),
    );
    if (hasOddEnd || hasOddDate || named.length === 0) throw irregular();
    for (const parts of named.map((name) => unquoted(name).split("/"))) {
      if (parts.length <= this.#reading.strip && this.#reading.strip > 1) throw irregular();
      for (const at of parts.keys()) this.#paths.add(this.#reading.prefix + parts.slice(at).join("/"));
    }
    this.#readHunks();
  }

  #readHunks(): void {
    const adding = this.#reading.isReversed ? "-" : "+";
    do {
      const header = this.#take(HUNK_HEADER);
      if (!header) throw irregular();
      let [old, next, changes, endsBlank] = [Number(header[1] ?? 1), Number(header[2] ?? 1), false, false];
      while (old > 0 || next > 0) {
        const line = this.#take(HUNK_LINE);
        if (!line) throw irregular();
        const [, sign = " ", text = ""] = line;
        if (sign !== "+") old--;
        if (sign !== "-") next--;
        changes ||= sign !== " ";
        if (sign === adding)
          this.#hasLooseSpace ||= /\s/.test(text.at(-1) ?? "") || /^[ \t]*/.exec(text)![0].includes(" \t");
        if (sign === adding || sign === " ") endsBlank = text.trim() === "" && (endsBlank || sign === adding);
      }
      if (old < 0 || next < 0 || !changes) throw irregular();
      this.#hasLooseSpace ||= endsBlank;
    } while (this.#text.startsWith("@@ -", this.#at));
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#text);
    if (match) this.#at = pattern.lastIndex;
    return match;
  }
}

/** The pairs of names that the first line of a header can stand for. A name with a quote in it is quoted as a whole. */
function waysToHalve(names: Bytes): Bytes[][] {
  const isName = (name: Bytes): boolean => /^("([^"\\]|\\.)*"|[^"]+)$/.test(name);
  const pairs = Array.from(names.matchAll(/ /g), ({ index }) => [names.slice(0, index), names.slice(index + 1)]);
  return pairs.filter((pair) => pair.every(isName));
}

/** Empty for a name with too few parts, or an absolute one. */
function stripped(name: Bytes, count: number): Bytes {
  return name.startsWith("/") || name.includes("//") ? "" : name.split("/").slice(count).join("/");
}

function irregular(): HandOff {
  return new HandOff("content", "the patch is not of a regular form");
}
