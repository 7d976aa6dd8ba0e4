import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { HandOff } from "../../hand-off.ts";
import { childOf, nameOf, parentOf } from "../../repo-path.ts";
import { countLines, forEachRuleLine, parsePathPattern, type PatternDialect } from "./path-pattern.ts";
import { type PathPattern, PatternIndex } from "./pattern-index.ts";
import { relativeTo, type RuleLevel, RuleTree } from "./rule-tree.ts";
import { sharedParse } from "./shared-parses.ts";

export const ATTRIBUTES_FILE = ".gitattributes";

/** Git warns about a longer line, and skips it. */
const MAX_LINE_LENGTH = 2047;
const BUILT_IN = "[attr]binary -diff -merge -text";
/** A line that Git does not warn about, with no quotes or macro. Most are such, and are checked with no copy made. */
const PLAIN_LINE = /[^ \t\r\n\0"!#[][^ \t\r\n\0]*(?:[ \t]+[-!]?(?!builtin_)[\w.][-\w.]*(?:=[^ \t\r\n\0]*)?)*/y;
const ESCAPES: Record<string, string> = { a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

/** What decides on attributes, apart from the files in the work tree. */
export interface AttributeSettings extends PatternDialect {
  /** The system's file, then the global one. */
  readonly defaults: readonly Bytes[];
  /** `info/attributes`, which outranks every other file. */
  readonly overrides: Bytes;
}

/** Set, unset, a value, or (after `!name`) unspecified. */
export type AttributeValue = boolean | Bytes | undefined;
type Assignments = readonly (readonly [name: string, value: AttributeValue])[];

interface AttributeFile {
  readonly text: Bytes;
  readonly lines: PatternIndex<PathPattern & { readonly assignments: Assignments }> | undefined;
  readonly macros: ReadonlyMap<string, Assignments>;
}

/** What most directories have. */
const NO_FILE: AttributeFile = { text: "", lines: undefined, macros: new Map() };

export class AttributeRules extends RuleTree<AttributeFile> {
  readonly #settings: AttributeSettings;
  #outer: { defaults: AttributeFile[]; overrides: AttributeFile } | undefined;

  constructor(settings: AttributeSettings, readFile: (path: RepoPath) => Bytes | undefined) {
    super({
      read: (directory) => readFile(childOf(directory, ATTRIBUTES_FILE)),
      parse: (text, directory) => parseFile(text, settings, directory === ""),
    });
    this.#settings = settings;
  }

  of(path: RepoPath): ReadonlyMap<string, AttributeValue> {
    const settings = this.#settings;
    const { defaults, overrides } = (this.#outer ??= {
      defaults: [BUILT_IN, ...settings.defaults].map((text) => parseFile(text, settings, true)).reverse(),
      overrides: parseFile(settings.overrides, settings, true),
    });
    // From the highest rank down, so the first value that an attribute gets is final.
    const files: [AttributeFile, RepoPath][] = [[overrides, path]];
    let level: RuleLevel<AttributeFile> | undefined = this.levelOf(parentOf(path));
    for (; level; level = level.parent) files.push([level.rules, relativeTo(level, path)]);
    for (const file of defaults) files.push([file, path]);

    const values = new Map<string, AttributeValue>();
    const assign = (assignments: Assignments): void => {
      for (const [name, value] of assignments.toReversed()) {
        if (values.has(name)) continue;
        values.set(name, value);
        if (value === true) assign(files.find(([file]) => file.macros.has(name))?.[0].macros.get(name) ?? []);
      }
    };
    const name = nameOf(path);
    for (const [{ lines }, relative] of files) {
      for (const { assignments } of lines?.allMatches(relative, name, false) ?? []) assign(assignments);
    }
    return values;
  }
}

/** Hands off on any line that makes Git warn. */
function parseFile(text: Bytes, { ignoreCase, looseDoubleStar }: PatternDialect, allowsMacros: boolean): AttributeFile {
  if (text === "") return NO_FILE;
  return sharedParse(`attributes ${ignoreCase} ${looseDoubleStar} ${allowsMacros}`, text, () =>
    indexLines(text, { ignoreCase, looseDoubleStar }, allowsMacros),
  );
}

function indexLines(text: Bytes, dialect: PatternDialect, allowsMacros: boolean): AttributeFile {
  const capacity = countLines(text);
  const [starts, ends] = [new Uint32Array(capacity), new Uint32Array(capacity)];
  const macros = new Map<string, Assignments>();
  const lines = new PatternIndex(capacity, (at) => {
    const { subject, assignments } = parseLine(text.slice(starts[at], ends[at]));
    return { ...parsePathPattern(subject, dialect), assignments };
  });
  let count = 0;
  forEachRuleLine(text, (start, end) => {
    PLAIN_LINE.lastIndex = start;
    if (end - start <= MAX_LINE_LENGTH && PLAIN_LINE.test(text) && PLAIN_LINE.lastIndex === end) {
      let blank = start;
      while (blank < end && text[blank] !== " " && text[blank] !== "\t") blank++;
      lines.add(text, start, blank);
    } else {
      const line = text.slice(start, end);
      if (/^[ \t\r]*(#|$)/.test(line)) return;
      const { subject, assignments } = parseLine(line);
      const macro = /^\[attr\](.+)$/s.exec(subject)?.[1];
      if (macro === undefined ? subject.startsWith("!") : !allowsMacros || !isName(macro)) throw badLine(line);
      if (macro !== undefined) return void macros.set(macro, assignments);
      lines.add(subject, 0, subject.length);
    }
    starts[count] = start;
    ends[count++] = end;
  });
  return { text, lines, macros };
}

function parseLine(line: Bytes): { subject: Bytes; assignments: Assignments } {
  if (line.length > MAX_LINE_LENGTH) throw badLine(line);
  const [, quoted, bare, rest] = /^[ \t\r]*(?:"((?:[^"\\]|\\[abfnrtv"\\]|\\[0-3][0-7]{2})*)"|([^ \t\r]+))(.*)$/s.exec(
    line,
  )!;
  const assignments = (rest!.match(/[^ \t\r]+/g) ?? []).map((word) => parseAssignment(word, line));
  return { subject: bare ?? unescape(quoted!), assignments };
}

function parseAssignment(word: Bytes, line: Bytes): Assignments[number] {
  const [, sign, name, value] = /^([-!]?)([^=]*)(?:=(.*))?$/s.exec(word)!;
  if (!isName(name!)) throw badLine(line);
  return [name!, sign === "!" ? undefined : sign === "-" ? false : (value ?? true)];
}

function isName(name: Bytes): boolean {
  return /^(?!builtin_)[\w.][-\w.]*$/.test(name);
}

/** Undoes C's escapes in the text between two quotes. */
export function unescape(quoted: Bytes): Bytes {
  return quoted.replace(/\\([0-7]{3}|.)/g, (_, code: string) =>
    code.length === 3 ? String.fromCharCode(parseInt(code, 8)) : (ESCAPES[code] ?? code),
  );
}

function badLine(line: Bytes): HandOff {
  return new HandOff("rule-file", `Git warns about the attributes line '${line.slice(0, 80)}'`);
}
