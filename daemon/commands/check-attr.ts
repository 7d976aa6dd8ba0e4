import { specialEntriesOf } from "../git/index/special-entries.ts";
import { HandOff } from "../hand-off.ts";
import type { Command } from "./command.ts";

/** Of the index, Git needs only the attribute files. */
export const checkAttr: Command = ({ command, args }) => {
  if (args.some((arg) => /^(builtin_|--so)/.test(arg)))
    throw new HandOff("rule-file", "the attributes may come from elsewhere");
  return {
    needs: ["full-index"],
    async narrowed({ cache }) {
      const caches = await cache.update(false);
      const { index } = caches.snapshot;
      const paths = specialEntriesOf(index).attributeFiles.map((at) => index.path(at));
      return { caches, args: [command, ...args], paths, runsNoDriver: true };
    },
  };
};
