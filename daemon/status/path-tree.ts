import type { Bytes, RepoPath } from "../../protocol/bytes.ts";

/** A file or link, a nested repository, or an ignored directory that was not looked into. */
export type Leaf = "file" | "repository" | "directory";
export type Branches = Map<Bytes, Leaf | Branches>;

/** A set of paths as a tree. It has a node only for a directory with a leaf somewhere below. */
export class PathTree {
  readonly root: Branches = new Map();

  /** Whether a directory above `path` is a leaf. */
  hasLeafAbove(path: RepoPath): boolean {
    let node: Leaf | Branches | undefined = this.root;
    for (let start = 0, slash; typeof node === "object" && (slash = path.indexOf("/", start)) >= 0; start = slash + 1) {
      node = node.get(path.slice(start, slash));
    }
    return typeof node === "string";
  }

  /** Takes the leaves of `other`, or with `only`, just such leaves. This tree must be empty. */
  fillFrom(other: PathTree, only?: Leaf): void {
    const copies: [from: Branches, to: Branches, parent?: Branches, name?: Bytes][] = [[other.root, this.root]];
    for (const [from, to] of copies) {
      from.forEach((node, name) => {
        if (typeof node === "object") copies.push([node, new Map(), to, name]);
        else if (!only || node === only) to.set(name, node);
      });
    }
    for (const [, to, parent, name] of copies.reverse()) if (to.size > 0) parent?.set(name!, to);
  }

  /** Returns whether that changed anything. */
  set(path: RepoPath, leaf: Leaf): boolean {
    const names = path.split("/");
    const last = names.pop()!;
    let node = this.root;
    for (const name of names) {
      let child = node.get(name);
      if (typeof child !== "object") node.set(name, (child = new Map()));
      node = child;
    }
    if (node.get(last) === leaf) return false;
    node.set(last, leaf);
    return true;
  }

  /** Removes `path` and all below it, or with `only`, just such a leaf. Returns whether there was anything. */
  delete(path: RepoPath, only?: Leaf): boolean {
    if (this.root.size === 0) return false;
    const names = path.split("/");
    const nodes = [this.root];
    for (const name of names.slice(0, -1)) {
      const child = nodes.at(-1)!.get(name);
      if (typeof child !== "object") return false;
      nodes.push(child);
    }
    const found = nodes.at(-1)!.get(names.at(-1)!);
    if (found === undefined || (only && found !== only)) return false;
    do nodes.at(-1)!.delete(names.pop()!);
    while (nodes.pop()!.size === 0 && nodes.length > 0);
    return true;
  }
}
