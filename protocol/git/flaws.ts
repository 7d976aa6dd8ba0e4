import type { Bytes } from "../bytes.ts";
import { gitHas } from "./versions.ts";

/** A fault in some versions of Git that tgit avoids by telling them to check every file. */
export interface GitFlaw {
  readonly trait: "trustsMonitorForSubmodules" | "takesValidFilesForDeleted";
  /** What such a Git would do, and what it loses by being told to look at every file. */
  readonly explanation: string;
  /** Whether a command, given with its arguments, never runs the faulty code. */
  readonly isSafeFor: (command: readonly Bytes[]) => boolean;
}

/** These compare no commit with the work tree, unless they have first refreshed every entry. */
const SAFE_COMMANDS = [
  "status",
  "add",
  "commit",
  "restore",
  "ls-files",
  "diff-files",
  "update-index",
  "check-ignore",
  "show",
];

/** Without an operand before `--`, diff compares the index with the work tree; with `--cached`, it reads no file. */
function diffsNoCommitWithFiles([command, ...args]: readonly Bytes[]): boolean {
  const options = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  if (command !== "diff" && command !== "diff-index") return false;
  if (options[0] === "--cached" || options[0] === "--staged") return true;
  const namesNoCommit = /^(-[zpRw]|-U\d+|--(quiet|exit-code|cached|staged|stat|raw|name-\w+|no-ext-diff|[\w-]+=.*))$/s;
  return options.every(
    (option) => namesNoCommit.test(option) && !/^--(glob|branches|tags|remotes|default)=/.test(option),
  );
}

const FLAWS: readonly GitFlaw[] = [
  {
    trait: "trustsMonitorForSubmodules",
    explanation:
      "it takes a submodule for unchanged on a monitor's word, and asks again in the middle of a checkout, " +
      "so each of its commands looks at every file",
    isSafeFor: () => false,
  },
  {
    trait: "takesValidFilesForDeleted",
    explanation:
      "it can take an unchanged file for deleted when it compares a commit with the work tree, " +
      "so commands such as 'diff HEAD', 'stash' and 'switch' look at every file, while status, add and commit stay fast",
    isSafeFor: (command) => SAFE_COMMANDS.includes(command[0] ?? "") || diffsNoCommitWithFiles(command),
  },
];

export function flawsOf(version: string): GitFlaw[] {
  return FLAWS.filter(({ trait }) => gitHas(version, trait));
}

/** Whether this Git, running this command, does right by a list of paths. */
export function takesPaths({ version, command }: { version: string; command: readonly Bytes[] }): boolean {
  return flawsOf(version).every((flaw) => flaw.isSafeFor(command));
}
