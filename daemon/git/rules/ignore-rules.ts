import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { childOf, nameOf, parentOf } from "../../repo-path.ts";
import { type ListedPattern, parsePatternList, type PatternDialect, type PatternList } from "./path-pattern.ts";
import { relativeTo, type RuleLevel, RuleTree } from "./rule-tree.ts";

export const IGNORE_FILE = ".gitignore";

/** Where the ignore files would be that have a say on `path`. */
export function ignoreFilesAbove(path: RepoPath): RepoPath[] {
  return Array.from(`/${path}`.matchAll(/\//g), (slash) => path.slice(0, slash.index) + IGNORE_FILE);
}

/** What decides on ignoring, apart from the files in the work tree. */
export interface IgnoreSettings extends PatternDialect {
  /** The global ignore file, then `info/exclude`. */
  readonly excludes: readonly Bytes[];
}

/** The pattern that decides on a path. */
export interface IgnoreRule {
  readonly pattern: ListedPattern;
  /** A path in the work tree, or a position in `IgnoreSettings.excludes`. */
  readonly file: RepoPath | number;
}

interface DirectoryRules {
  /** Everything in an ignored directory is ignored by this same rule, whatever its own file says. */
  readonly ignoredBy: IgnoreRule | undefined;
  /** Most directories have none. */
  readonly patterns: PatternList | undefined;
}

type Excludes = readonly PatternList[];

/** Decides what Git ignores, leaving aside that tracked files never are. */
export class IgnoreRules extends RuleTree<DirectoryRules> {
  readonly #excludes: Excludes;

  constructor(settings: IgnoreSettings, readFile: (path: RepoPath) => Bytes | undefined) {
    const excludes = settings.excludes.map((text) => parsePatternList(text, settings));
    const ignoredBy = (directory: RepoPath, parent: RuleLevel<DirectoryRules> | undefined): IgnoreRule | undefined => {
      const rule = parent && decide(parent, excludes, directory, true);
      return rule?.pattern.negated ? undefined : rule;
    };
    super({
      read: (directory, parent) =>
        ignoredBy(directory, parent) ? undefined : readFile(childOf(directory, IGNORE_FILE)),
      parse: (text, directory, parent) => ({
        ignoredBy: ignoredBy(directory, parent),
        patterns: text === "" ? undefined : parsePatternList(text, settings),
      }),
    });
    this.#excludes = excludes;
  }

  ignores(path: RepoPath, isDirectory: boolean): boolean {
    return this.decidingRule(path, isDirectory)?.pattern.negated === false;
  }

  /** As `ignores`, for a file whose path is already taken apart. */
  ignoresFile(path: RepoPath, directory: RepoPath, name: Bytes): boolean {
    return decide(this.levelOf(directory), this.#excludes, path, false, name)?.pattern.negated === false;
  }

  decidingRule(path: RepoPath, isDirectory: boolean): IgnoreRule | undefined {
    return decide(this.levelOf(parentOf(path)), this.#excludes, path, isDirectory);
  }
}

function decide(
  innermost: RuleLevel<DirectoryRules>,
  excludes: Excludes,
  path: RepoPath,
  isDirectory: boolean,
  name: Bytes = nameOf(path),
): IgnoreRule | undefined {
  if (innermost.rules.ignoredBy) return innermost.rules.ignoredBy;
  for (let level: RuleLevel<DirectoryRules> | undefined = innermost; level; level = level.parent) {
    const pattern = level.rules.patterns?.lastMatch(relativeTo(level, path), name, isDirectory);
    if (pattern) return { pattern, file: childOf(level.directory, IGNORE_FILE) };
  }
  for (let file = excludes.length - 1; file >= 0; file--) {
    const pattern = excludes[file]!.lastMatch(path, name, isDirectory);
    if (pattern) return { pattern, file };
  }
  return undefined;
}
