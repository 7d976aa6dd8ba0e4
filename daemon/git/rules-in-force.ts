import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { isNamed, parentOf } from "../repo-path.ts";
import { indexChanges } from "./index/index-diff.ts";
import type { RepositoryFiles, Snapshot } from "./repository-files.ts";
import { ATTRIBUTES_FILE, AttributeRules } from "./rules/attributes.ts";
import { IGNORE_FILE, IgnoreRules } from "./rules/ignore-rules.ts";
import type { RuleTree } from "./rules/rule-tree.ts";
import { noteRulesDropped } from "./rules/shared-parses.ts";

export interface RuleKind<Rules> {
  readonly fileName: Bytes;
  readonly create: (snapshot: Snapshot, read: (path: RepoPath) => Bytes | undefined) => Rules;
  readonly haveSameSettings: (a: Snapshot, b: Snapshot) => boolean;
  /** Git also reads such files for the daemon, and may have read another text than the one in memory. */
  readonly isAlsoReadByGit: boolean;
}

export const IGNORE_RULES: RuleKind<IgnoreRules> = {
  fileName: IGNORE_FILE,
  create: ({ ignore }, read) => new IgnoreRules(ignore, read),
  haveSameSettings: (a, b) => a.ignore === b.ignore,
  isAlsoReadByGit: false,
};

export const ATTRIBUTE_RULES: RuleKind<AttributeRules> = {
  fileName: ATTRIBUTES_FILE,
  create: ({ attributes }, read) => new AttributeRules(attributes, read),
  // Config gives attributes their meaning, as with a filter's command.
  haveSameSettings: (a, b) => a.attributes === b.attributes && a.config === b.config,
  isAlsoReadByGit: true,
};

export function isRuleFile(path: RepoPath): boolean {
  return isNamed(path, IGNORE_FILE) || isNamed(path, ATTRIBUTES_FILE);
}

/**
 * The one place that knows when ignore or attribute rules have changed. It calls `onChange` with each directory below
 * which an earlier verdict may be wrong. It never forgets a rule file without that call, so a file that is not in
 * memory has no verdict resting on it.
 */
export class RulesInForce<Rules extends RuleTree<unknown>> {
  rules: Rules;
  readonly #kind: RuleKind<Rules>;
  readonly #files: RepositoryFiles;
  readonly #onChange: (directory: RepoPath) => void;
  #snapshot: Snapshot;

  constructor(
    kind: RuleKind<Rules>,
    files: RepositoryFiles,
    snapshot: Snapshot,
    onChange: (directory: RepoPath) => void,
  ) {
    this.#kind = kind;
    this.#files = files;
    this.#snapshot = snapshot;
    this.#onChange = onChange;
    this.rules = this.#create();
  }

  adopt(snapshot: Snapshot): void {
    const last = this.#snapshot;
    this.#snapshot = snapshot;
    if (!this.#kind.haveSameSettings(last, snapshot) || last.index.hashLength !== snapshot.index.hashLength) {
      this.rules = this.#create();
      noteRulesDropped();
      return this.#onChange("");
    }
    // Where the work tree lacks a rule file, Git may take the index's.
    for (const path of indexChanges(last.index, snapshot.index).paths) this.notePath(path);
  }

  notePath(path: RepoPath): void {
    if (!isNamed(path, this.#kind.fileName)) return;
    if (this.rules.reload(parentOf(path)) || this.#kind.isAlsoReadByGit) this.#onChange(parentOf(path));
  }

  /** Anything at or below `directory` may have changed. */
  noteTree(directory: RepoPath): void {
    this.notePath(directory);
    this.rules.forget(directory);
    this.#onChange(directory);
  }

  #create(): Rules {
    return this.#kind.create(this.#snapshot, (path) => this.#files.readRuleFile(path, this.#snapshot.index));
  }
}
