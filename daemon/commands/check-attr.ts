import { HandOff } from "../hand-off.ts";
import type { Command } from "./command.ts";

/** Of the index, Git needs only the attribute files, and every narrowed index has those. */
export const checkAttr: Command = ({ command, args }) => {
  if (args.some((arg) => /^(builtin_|--so)/.test(arg)))
    throw new HandOff("rule-file", "the attributes may come from elsewhere");
  return {
    needs: ["full-index"],
    async narrowed({ cache }) {
      const caches = await cache.update(false);
      return { caches, args: [command, ...args], paths: [] };
    },
  };
};
