import path from "node:path";
import type { Bytes } from "../../protocol/bytes.ts";
import { stat } from "../system/disk.ts";
import { PerGit } from "../git/asking-git.ts";
import type { Config } from "../git/config/config.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";
import { foldCase } from "../repo-path.ts";
import type { Invocation } from "./invocation.ts";

const MAX_DEPTH = 10;

/** Expands aliases for the commands that the daemon answers. */
export class Aliases {
  readonly #files: RepositoryFiles;
  readonly #gitCommands = new PerGit(
    async (git) => new Set((await git.output(this.#files.location, ["--list-cmds=builtins,main"])).split("\n")),
  );

  constructor(files: RepositoryFiles) {
    this.#files = files;
  }

  /** Hands off unless the invocation comes down to a command that `isAnswered`. */
  async expand(invocation: Invocation, isAnswered: (command: Bytes) => boolean): Promise<Invocation> {
    await this.#files.refresh();
    const config = this.#files.current().config.with(invocation.overrides);
    const names: Bytes[] = [];
    let words = [invocation.command];
    while (!isAnswered(words[0]!)) {
      const expansion = names.length < MAX_DEPTH ? wordsOf(words[0]!, config) : undefined;
      if (!expansion) throw new HandOff("other-command", "not a command that the daemon answers");
      names.push(words[0]!);
      words = [...expansion, ...words.slice(1)];
    }
    // Git's own commands and `git-<name>` programs outrank an alias.
    const commands = await this.#gitCommands.of(this.#files.git);
    const directories = invocation.environment.get("PATH")?.split(path.delimiter) ?? [];
    if (names.some((name) => commands.has(name) || directories.some((directory) => stat(`${directory}/git-${name}`)))) {
      throw new HandOff("other-command", "a command has the same name as the alias");
    }
    return { ...invocation, command: words[0]!, args: [...words.slice(1), ...invocation.args] };
  }
}

/** Undefined for no alias, a shell command, or anything but plain and simply quoted words. */
function wordsOf(name: Bytes, config: Config): Bytes[] | undefined {
  const value = /^[\w-]+$/.test(name) ? config.raw(`alias.${foldCase(name)}`) : undefined;
  if (!value || !/^[a-z]/i.test(value) || /\\|\s$/.test(value) || config.raw(`pager.${foldCase(name)}`) !== undefined)
    return undefined;
  if (/['"]/.test(value.replace(/'[^']*'|"[^"]*"/g, ""))) return undefined;
  const words = value.match(/(?:'[^']*'|"[^"]*"|[^ \t\r\n'"])+/g)!;
  return words.map((word) => word.replace(/'([^']*)'|"([^"]*)"/g, "$1$2"));
}
