import path from "node:path";
import type { Bytes } from "../../protocol/bytes.ts";
import { resolveFrom } from "../../protocol/place/repository.ts";
import { shellQuote } from "../../protocol/shell-quote.ts";
import { stat } from "../system/disk.ts";

/** The first of the settings that tgit adds to a command line. */
export const MARKER_KEY = "tgit.narrowed";

/** Git runs a command with none of these characters by itself, and any other through the shell. */
export const NEEDS_SHELL = /[|&;<>()$`\\"' \t\n*?[#~=%]/;

export interface Variables {
  get(name: string): Bytes | undefined;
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

  /**
   * Git appends a driver's arguments to the result. Undefined for a program that seems to be missing: the shell's
   * complaint would not be Git's, and Git may yet find it.
   */
  wrap(command: Bytes, takesArguments: boolean): Bytes | undefined {
    if (!NEEDS_SHELL.test(command))
      return isRunnable(command, this.#variables, this.#worktree) ? `${this.#restore}; exec ${command}` : undefined;
    const script = takesArguments ? `${command} "$@"` : command;
    return `${this.#restore}; exec /bin/sh -c ${shellQuote(script)} ${shellQuote(command)}`;
  }
}

/** Whether Git, at the top of the work tree, would find `program`. */
export function isRunnable(program: Bytes, variables: Variables, worktree: Bytes): boolean {
  const places = program.includes("/") ? [""] : (variables.get("PATH")?.split(path.delimiter) ?? []);
  return places.some((place) => {
    const stats = stat(resolveFrom(resolveFrom(worktree, place), program));
    return stats !== undefined && stats.isFile() && (stats.mode & 0o111) !== 0;
  });
}
