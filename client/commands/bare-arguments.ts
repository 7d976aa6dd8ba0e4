import { TgitError } from "../../protocol/errors.ts";

/** For a command that takes no arguments. Prints its help and returns true if that was asked for. */
export function showedHelp(name: string, description: string, args: readonly string[]): boolean {
  if (args.length === 0) return false;
  const usage = `usage: tgit [-C <path>] ${name}`;
  if (args[0] !== "--help" && args[0] !== "-h")
    throw new TgitError("USAGE", `unexpected argument '${args[0]}'\n${usage}`);
  process.stdout.write(`${usage}\n\n${description}\n`);
  return true;
}
