import fs from "node:fs";
import { execute, GIT } from "./workspace.ts";

/** About the shape of the Linux tree, which has 15 files to a directory. */
const FILES_PER_DIRECTORY = 15;
const DIRECTORIES_PER_PARENT = 18;

/** The path of a sample repository's file, counted from 0. */
export function samplePath(file: number): string {
  const directory = Math.floor(file / FILES_PER_DIRECTORY);
  const parent = Math.floor(directory / DIRECTORIES_PER_PARENT);
  const top = Math.floor(parent / DIRECTORIES_PER_PARENT);
  return `area${top}/part${parent}/module${directory}/source${file}.c`;
}

/** Makes a repository with one commit, the same each time, and checks nothing out. */
export function generateRepository(directory: string, files: number, objectFormat = "sha1"): void {
  const entry = (path: string, text: string): string => `M 644 inline ${path}\ndata ${text.length}\n${text}\n`;
  const stream = ["commit refs/heads/main\ncommitter tgit <tgit@example.invalid> 1700000000 +0000\ndata 7\nsample\n"];
  stream.push(entry(".gitignore", "*.o\n"));
  for (let file = 0; file < files - 1; file++) stream.push(entry(samplePath(file), `int value${file} = ${file};\n`));
  fs.mkdirSync(directory, { recursive: true });
  execute(directory, GIT, ["init", "-q", `--object-format=${objectFormat}`]);
  execute(directory, GIT, ["fast-import", "--quiet"], { input: stream.join("") });
}

/** Waits until files written so far are older than any index written from now on. Git compares whole seconds. */
export function outlastRaciness(): Promise<void> {
  // File times come from a clock that lags by up to a scheduler tick.
  return new Promise((resolve) => setTimeout(resolve, 1020 - (Date.now() % 1000)));
}
