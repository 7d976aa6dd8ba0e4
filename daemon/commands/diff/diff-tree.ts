import { HandOff } from "../../hand-off.ts";
import type { Command } from "../command.ts";
import { parseDiffLine, words } from "./diff-line.ts";

/** How the commit itself is shown, and where the commits come from. */
const COMMIT_OPTIONS = words(`
  abbrev-commit always date encoding format no-abbrev-commit no-notes notes oneline pretty stdin`);

/** With these, Git runs programs, to which it gives a file of the work tree if the index vouches for that. */
const RUNS_PROGRAMS = words("ext-diff submodule textconv");

/** It compares trees, but reads the whole index for the attribute files, and every narrowed index has those. */
export const diffTree: Command = ({ command, args }) => {
  const { options, operands } = parseDiffLine(args, COMMIT_OPTIONS);
  const [program] = options.find(([name]) => RUNS_PROGRAMS.has(name)) ?? [];
  if (program !== undefined) throw new HandOff(`the option '--${program}' is left to Git`);
  if (operands.some((at) => args[at]!.startsWith(":"))) throw new HandOff("an argument names an entry of the index");
  return {
    narrowed: async ({ cache }) => ({ caches: await cache.update(false), args: [command, ...args], paths: [] }),
  };
};
