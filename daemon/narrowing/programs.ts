import path from "node:path";
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { resolveFrom } from "../../protocol/place/repository.ts";
import { shellQuote } from "../../protocol/shell-quote.ts";
import type { Config } from "../git/config/config.ts";
import { HandOff } from "../hand-off.ts";
import type { Caches } from "../status/status-cache.ts";
import { stat } from "../system/disk.ts";

/** The first of the settings that tgit adds to a command line. */
export const MARKER_KEY = "tgit.narrowed";

/** Git runs a command with none of these characters by itself, and any other through the shell. */
const NEEDS_SHELL = /[|&;<>()$`\\"' \t\n*?[#~=%]/;

/** It never reads the index while it converts a file. */
const LFS_FILTER = /^git[- ]lfs (clean|smudge|filter-process)( --skip)?( -- %f)?$/;

export interface Variables {
  get(name: string): Bytes | undefined;
}

/** The keys of the diff drivers' commands that Git may run for `paths`. Hands off if it may run a filter. */
export function driverKeys(paths: readonly RepoPath[], config: Config, { tracked }: Caches): Bytes[] {
  const keys = config.keys().filter((key) => /^diff\.(.+\.(textconv|command)|external)$/s.test(key));
  const filters = config
    .keys()
    .filter((key) => /^filter\..+\.(clean|smudge|process)$/s.test(key) && !LFS_FILTER.test(config.raw(key) ?? ""));
  if (paths.length === 0 || keys.length + filters.length === 0) return [];
  const drivers = new Set(["default"]);
  for (const file of paths) {
    const attributes = tracked.attributesOf(file);
    const [driver, filter] = [attributes.get("diff"), attributes.get("filter")];
    if (typeof driver === "string") drivers.add(driver);
    // Git's messages quote a filter's command, so it cannot be given the real index as a driver can.
    if (typeof filter === "string" && filters.some((key) => key.startsWith(`filter.${filter}.`)))
      throw new HandOff("filter", `the filter '${filter}' might read the index`);
  }
  return keys.filter((key) => key === "diff.external" || drivers.has(key.slice("diff.".length, key.lastIndexOf("."))));
}

/** Rewrites the commands that a narrowed Git runs, so that they find the real index and the user's own settings. */
export class Programs {
  readonly #variables: Variables;
  readonly #worktree: Bytes;
  readonly #restore: Bytes;

  /** `changed` are the variables that tgit sets for Git. */
  constructor(variables: Variables, worktree: Bytes, changed: readonly string[]) {
    this.#variables = variables;
    this.#worktree = worktree;
    const restore = (name: string): Bytes => {
      const value = variables.get(name);
      return value === undefined ? `unset ${name}` : `${name}=${shellQuote(value)}`;
    };
    const settings = "GIT_CONFIG_PARAMETERS";
    this.#restore = [
      ...changed.map(restore),
      `${settings}=\${${settings}%%\\'${MARKER_KEY}*}; ${settings}=\${${settings}% }`,
      `[ -n "$${settings}" ] || unset ${settings}`,
    ].join("; ");
  }

  /** Git appends a driver's arguments to the result. A program that is missing is left for Git to complain of. */
  wrap(command: Bytes, takesArguments: boolean): Bytes {
    if (!NEEDS_SHELL.test(command)) return this.#exists(command) ? `${this.#restore}; exec ${command}` : command;
    const script = takesArguments ? `${command} "$@"` : command;
    return `${this.#restore}; exec /bin/sh -c ${shellQuote(script)} ${shellQuote(command)}`;
  }

  #exists(program: Bytes): boolean {
    const places = program.includes("/") ? [""] : (this.#variables.get("PATH")?.split(path.delimiter) ?? []);
    return places.some((place) => {
      const stats = stat(resolveFrom(resolveFrom(this.#worktree, place), program));
      return stats !== undefined && stats.isFile() && (stats.mode & 0o111) !== 0;
    });
  }
}
