// What the self-test does to its repositories.
import fs from "node:fs";
import type { ScratchRepository } from "./scratch.ts";

/** With a combining accent, which macOS takes for the same name as the composed one. */
const DECOMPOSED = "cafe\u0301";

export const FILES: Readonly<Record<string, string>> = {
  ".gitignore": "*.log\n",
  top: "1\n",
  "a/one": "1\n",
  "a/b/deep": "1\n",
  "other/two": "2\n",
  [`${DECOMPOSED}/menu`]: "1\n",
};

type Change = (repository: ScratchRepository) => void;

/** Each is made on top of those before it. They are the kinds of change that the systems report differently. */
export const CHANGES: Readonly<Record<string, Change>> = {
  "an edit": (repository) => repository.write("a/b/deep", "edited\n"),
  "new and ignored files": (repository) => ["new/x/file", "build.log"].forEach((name) => repository.write(name, "")),
  "a deletion": (repository) => fs.rmSync(repository.file("a/one")),
  "a save by renaming": (repository) => {
    repository.write("top.tmp", "saved\n");
    repository.move("top.tmp", "top");
  },
  "a renamed directory": (repository) => repository.move("other", "moved"),
  "a change of mode": (repository) => fs.chmodSync(repository.file(".gitignore"), 0o755),
  "accented names": (repository) =>
    ["menu", "new"].forEach((name) => repository.write(`${DECOMPOSED}/${name}`, "22\n")),
  "a change of case": (repository) => repository.move(`${DECOMPOSED}/new`, `${DECOMPOSED}/New`),
};

export const STATUS_LINES = [
  ["status"],
  ["status", "--porcelain=v2", "-uall"],
  ["-C", DECOMPOSED, "status", "-s", "."],
];

export const DIFF_LINES = [["diff", "--name-status"], ["diff", "--quiet", "--", DECOMPOSED], ["diff"]];

/** Command lines, and between them edits of `[file, content]`. */
export const WRITES: readonly (string | readonly [file: string, content: string])[] = [
  ["a/one", "edited\n"],
  ["new/file", "new\n"],
  "add a/one",
  "add -A",
  "commit -m second",
  "switch -c side",
  ["top", "on the side\n"],
  "commit -a -m third",
  "mv other/two a/two",
  "rm a/b/deep",
  "commit -m fourth",
  "switch main",
  ["a/one", "set aside\n"],
  "stash",
  "stash pop",
  "restore a/one",
  ["new/file", "staged for a while\n"],
  "add -u",
  "reset",
  "commit -a -m fifth",
  "merge --no-edit side",
  "reset --hard HEAD~",
];
