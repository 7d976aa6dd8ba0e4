import fs from "node:fs";
import path from "node:path";
import { TgitError } from "../../protocol/errors.ts";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";
import { COMPLETION_SCRIPTS } from "../process/shell-scripts.ts";

const USAGE = `usage: tgit completion (${[...COMPLETION_SCRIPTS.keys()].join(" | ")})`;

export async function run(args: string[]): Promise<number> {
  const [shell = ""] = args;
  if (shell === "-h" || shell === "--help") {
    process.stdout.write(`${USAGE}\n\nPrints the shell's completions for tgit's own commands and Git's.\n`);
    return 0;
  }
  if (args.length !== 1) throw new TgitError("USAGE", `name one shell\n${USAGE}`);
  const script = COMPLETION_SCRIPTS.get(shell);
  if (!script) throw new TgitError("USAGE", `there are no completions for '${shell}'\n${USAGE}`);
  process.stdout.write(fs.readFileSync(path.join(PACKAGE_ROOT, "share", "completions", script)));
  return 0;
}
