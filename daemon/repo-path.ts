import type { Bytes, RepoPath } from "../protocol/bytes.ts";

export function parentOf(path: RepoPath): RepoPath {
  return path.slice(0, Math.max(path.lastIndexOf("/"), 0));
}

export function nameOf(path: RepoPath): Bytes {
  return path.slice(path.lastIndexOf("/") + 1);
}

export function isNamed(path: RepoPath, name: Bytes): boolean {
  return path.endsWith(name) && (path[path.length - name.length - 1] ?? "/") === "/";
}

export function childOf(directory: RepoPath, name: Bytes): RepoPath {
  return directory === "" ? name : `${directory}/${name}`;
}

export function withoutSlash(path: RepoPath): RepoPath {
  return path.endsWith("/") ? path.slice(0, -1) : path;
}

/** Whether `path` is `directory` or lies below it. */
export function isWithin(path: RepoPath, directory: RepoPath): boolean {
  return directory === "" || (path.startsWith(directory) && (path[directory.length] ?? "/") === "/");
}

/** The highest of `path` and the directories above it that `known` has. The root is not tried. */
export function topmostIn(known: { has(path: RepoPath): boolean }, path: RepoPath): RepoPath | undefined {
  for (let slash = path.indexOf("/"); slash >= 0; slash = path.indexOf("/", slash + 1)) {
    if (known.has(path.slice(0, slash))) return path.slice(0, slash);
  }
  return known.has(path) ? path : undefined;
}

/** Git folds ASCII letters only. */
export function foldCase(bytes: Bytes): Bytes {
  return bytes.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** Adds the directories above `path` to a set that has, with each directory, those above it. */
export function addAbove(directories: Set<RepoPath>, path: RepoPath): void {
  for (let above = parentOf(path); !directories.has(above); above = parentOf(above)) directories.add(above);
}
