import { Pathspec } from "../git/rules/pathspec.ts";
import { HandOff, readsNoIndex } from "../hand-off.ts";
import { stagedPaths, unstagedPaths } from "../private-index/selection.ts";
import type { Command } from "./command.ts";

/** Only `--dirty` and `--broken`, which may be abbreviated, make Git look at the index and the work tree. */
export const describe: Command = ({ command, args, overrides }) => {
  const has = (option: string): boolean =>
    args.some((arg) => arg.length > "--".length && option.startsWith(arg.split("=", 1)[0]!));
  if (!has("--dirty") && !has("--broken")) throw readsNoIndex();
  if (args.some((arg) => arg.startsWith(":"))) throw new HandOff("revision", "an argument names an entry of the index");
  return {
    async narrowed({ cache }) {
      const caches = await cache.update(false);
      const { changes, compared } = caches.tracked;
      if (has("--broken") && [...compared].some(([path, verdict]) => verdict !== "racy" && !changes.has(path)))
        throw new HandOff("needs-refresh", "--broken may have to refresh the index");
      const against = await stagedPaths(cache, caches, Pathspec.ALL);
      const paths = await unstagedPaths(cache, caches, { pathspec: Pathspec.ALL, overrides }, false);
      return { caches, args: [command, ...args], paths, against };
    },
  };
};
