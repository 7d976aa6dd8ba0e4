import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { childOf, foldCase, nameOf, parentOf } from "../repo-path.ts";

/** For `core.ignoreCase`: how a path is spelled on disk. It lists each directory once. */
export class DiskSpellings {
  readonly #list: (directory: RepoPath) => readonly { name: Bytes }[];
  readonly #listings = new Map<RepoPath, Map<Bytes, Bytes[]>>();

  constructor(list: (directory: RepoPath) => readonly { name: Bytes }[]) {
    this.#list = list;
  }

  /** The paths on disk that differ from `path` in case at most. */
  of(path: RepoPath): RepoPath[] {
    if (path === "") return [""];
    const folded = foldCase(nameOf(path));
    return this.of(parentOf(path)).flatMap((directory) =>
      (this.#namesIn(directory).get(folded) ?? []).map((name) => childOf(directory, name)),
    );
  }

  #namesIn(directory: RepoPath): Map<Bytes, Bytes[]> {
    let names = this.#listings.get(directory);
    if (names) return names;
    names = new Map();
    for (const { name } of this.#list(directory))
      names.set(foldCase(name), [...(names.get(foldCase(name)) ?? []), name]);
    this.#listings.set(directory, names);
    return names;
  }
}
