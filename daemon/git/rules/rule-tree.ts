import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";
import { childOf, nameOf, parentOf } from "../../repo-path.ts";
import { noteRulesDropped } from "./shared-parses.ts";

export interface RuleLevel<Rules> {
  readonly directory: RepoPath;
  readonly parent: RuleLevel<Rules> | undefined;
  readonly rules: Rules;
}

interface Node<Rules> extends RuleLevel<Rules> {
  readonly text: Bytes | undefined;
  children?: Map<Bytes, Node<Rules>>;
}

export interface RuleSource<Rules> {
  /** The text of the directory's rule file. Undefined if there is none, or if it cannot matter. */
  read(directory: RepoPath, parent: RuleLevel<Rules> | undefined): Bytes | undefined;
  parse(text: Bytes, directory: RepoPath, parent: RuleLevel<Rules> | undefined): Rules;
}

/** The rule files of one name in a work tree, each read when first needed. */
export class RuleTree<Rules> {
  readonly #source: RuleSource<Rules>;
  #root: Node<Rules> | undefined;
  /** Questions come in runs from one directory. */
  #last: Node<Rules> | undefined;
  /** Its name as it was given, since strings are compared fastest with themselves. */
  #lastAsked: RepoPath = "";

  constructor(source: RuleSource<Rules>) {
    this.#source = source;
  }

  levelOf(directory: RepoPath): RuleLevel<Rules> {
    if (this.#last && this.#lastAsked === directory) return this.#last;
    let node = (this.#root ??= this.#load("", undefined));
    if (directory === "") return node;
    for (const name of directory.split("/")) {
      let child = node.children?.get(name);
      if (!child) (node.children ??= new Map()).set(name, (child = this.#load(childOf(node.directory, name), node)));
      node = child;
    }
    this.#lastAsked = directory;
    return (this.#last = node);
  }

  /** Forgets the directory and all below it. */
  forget(directory: RepoPath): void {
    this.#last = undefined;
    const node = this.#loaded(directory);
    if (node?.text !== undefined || node?.children) noteRulesDropped();
    if (directory === "") this.#root = undefined;
    else this.#loaded(parentOf(directory))?.children?.delete(nameOf(directory));
  }

  /** After an event on a directory's rule file: whether verdicts that were given below it may now be wrong. */
  reload(directory: RepoPath): boolean {
    const node = this.#loaded(directory);
    if (!node) return false;
    try {
      if (this.#source.read(directory, node.parent) === node.text) return false;
    } catch (error) {
      // Whoever needs these rules next meets the same error.
      noteIfFault(error);
    }
    this.forget(directory);
    return true;
  }

  #loaded(directory: RepoPath): Node<Rules> | undefined {
    if (directory === "") return this.#root;
    return directory.split("/").reduce((node, name) => node?.children?.get(name), this.#root);
  }

  #load(directory: RepoPath, parent: Node<Rules> | undefined): Node<Rules> {
    const text = this.#source.read(directory, parent);
    return { directory, parent, text, rules: this.#source.parse(text ?? "", directory, parent) };
  }
}

/** `path` as the patterns of a level see it. */
export function relativeTo(level: RuleLevel<unknown>, path: RepoPath): RepoPath {
  return level.directory === "" ? path : path.slice(level.directory.length + 1);
}
