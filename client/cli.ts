// The Node client. The native launcher routes a command line the same way, and comes here for tgit's own commands.
import path from "node:path";
import { codeOf, messageOf } from "../protocol/errors.ts";
import { type CommandLine, parseCommandLine, rawArguments } from "./process/command-line.ts";
import { COMMANDS } from "./commands/table.ts";
import { GIT_BUILTINS } from "./process/git-builtins.ts";
import { NAMED_GIT_VARIABLE } from "./process/own-command-names.ts";

/** The first words of the lines that commands/near-misses.ts looks at. */
const NEAR_MISSES = ["", "--help", "-h", "--version", "-v", "help", "daemon"];

/** Under the name `git`, programs parse the version and the user may have commands of tgit's names. */
function isNamedGit(): boolean {
  const isMarked = NAMED_GIT_VARIABLE in process.env;
  delete process.env[NAMED_GIT_VARIABLE];
  return isMarked || path.basename(process.argv[1] ?? "") === "git";
}

async function route(line: CommandLine): Promise<number> {
  const { args, command } = line;
  const namedGit = isNamedGit();
  if (Object.hasOwn(COMMANDS, command)) {
    if (namedGit && (await (await import("./commands/users-command.ts")).isUsersCommand(line))) {
      return (await import("./process/become-git.ts")).handOff(
        args,
        "other-command",
        "you have a Git command of this name",
      );
    }
    return (await import("./commands/run-own-command.ts")).runOwnCommand(COMMANDS[command]!, line);
  }
  if (args[0] === "fsmonitor--hook") return (await import("./answer/run-hook.ts")).runHook(line);
  if (!namedGit && NEAR_MISSES.includes(command)) {
    const code = await (await import("./commands/near-misses.ts")).answerNearMiss(line);
    if (code !== undefined) return code;
  }
  if (command === "" || command.startsWith("-") || GIT_BUILTINS.includes(command)) {
    if (GIT_BUILTINS.includes(command)) (await import("./answer/run-from-cache.ts")).finishLeftWrites(line);
    return (await import("./process/become-git.ts")).handOff(
      args,
      "other-command",
      "not a command that the daemon answers",
    );
  }
  return (await import("./answer/run-from-cache.ts")).runFromCache(line);
}

/** Git's wording and exit codes. An error with no code is a fault in tgit, and keeps its stack. */
function report(error: unknown): number {
  const code = codeOf(error);
  const message = code === undefined && error instanceof Error ? String(error.stack) : messageOf(error);
  const prefix = /^(usage|fatal|error): /.test(message) ? "" : code === "USAGE" ? "error: " : "fatal: ";
  process.stderr.write(`${prefix}${message}\n`);
  return code === "USAGE" ? 129 : 128;
}

void route(parseCommandLine(rawArguments()))
  .catch(report)
  .then((code) => (process.exitCode = code));
