import { MODE_GITLINK } from "../git/index/git-index.ts";
import { Pathspec } from "../git/rules/pathspec.ts";
import { HandOff } from "../hand-off.ts";
import { unstagedEntries } from "../status/report-builder.ts";
import type { Command } from "./command.ts";

/** Each counts only if it comes before `--refresh`. */
const FLAGS = ["-q", "--unmerged", "--ignore-missing", "--ignore-submodules"];

/** `update-index --refresh`, where Git would only name the changed files and write nothing. */
export const updateIndex: Command = ({ args, overrides }) => {
  const refresh = args.indexOf("--refresh");
  if (refresh < 0 || !args.every((arg, at) => at === refresh || FLAGS.includes(arg)))
    throw new HandOff("option", "the command writes the index");
  const has = (flag: string): boolean => args.slice(0, refresh).includes(flag);
  return {
    needs: ["valid-branch"],
    async fromMemory({ cache }) {
      const caches = await cache.update(true);
      const { changes, compared, unskipped } = caches.tracked;
      if (unskipped.size > 0 || [...compared.keys()].some((path) => !changes.has(path)))
        throw new HandOff("needs-refresh", "the index has times to refresh");
      const entries = await unstagedEntries(cache, caches, {
        pathspec: Pathspec.ALL,
        overrides,
        untracked: "no",
        ignored: "no",
        renames: undefined,
        ignoreSubmodules: has("--ignore-submodules") ? "all" : "dirty",
      });
      const lines = entries
        .toSorted((a, b) => (a.path < b.path ? -1 : 1))
        .map(({ path, stages, unstaged, index }) => {
          if (stages) return has("--unmerged") ? "" : `${path}: needs merge\n`;
          if (has("-q")) return "";
          if (unstaged === "D" && (has("--ignore-missing") || index?.mode === MODE_GITLINK))
            throw new HandOff("content", "a file is missing");
          return `${path}: needs update\n`;
        });
      const stdout = lines.join("");
      return { code: Number(stdout !== ""), stdout };
    },
  };
};
