import type { Bytes } from "../../protocol/bytes.ts";
import type { OWN_COMMAND_NAMES } from "../process/own-command-names.ts";

export interface OwnCommand {
  /** One line for `tgit --help`. */
  readonly summary: string;
  /** `run` takes the arguments after the command's name, as text and as they were typed, and returns the exit code. */
  readonly load: () => Promise<{ run(args: string[], raw: readonly Bytes[]): Promise<number> }>;
}

export const COMMANDS: Readonly<Record<string, OwnCommand>> = {
  enable: { summary: "make this repository fast, or with --global every large one", load: () => import("./enable.ts") },
  disable: { summary: "undo that here, with --global, or with --all everywhere", load: () => import("./disable.ts") },
  doctor: { summary: "say why this repository or machine is or is not fast", load: () => import("./doctor.ts") },
  scalar: { summary: "clone and look after large repositories", load: () => import("./scalar.ts") },
  completion: { summary: "print completions for bash, zsh or fish", load: () => import("./completion.ts") },
  "fsmonitor--daemon": {
    summary: "start, run, stop, inspect or list daemons",
    load: () => import("./fsmonitor--daemon.ts"),
  },
  watch: { summary: "stream changes, show the status live, or rerun a command", load: () => import("./watch.ts") },
  prompt: { summary: "print the branch and its counts for a shell prompt", load: () => import("./prompt.ts") },
  snapshot: { summary: "save the work tree as a tree, and print its id", load: () => import("./snapshot.ts") },
} satisfies Record<(typeof OWN_COMMAND_NAMES)[number], OwnCommand>;
