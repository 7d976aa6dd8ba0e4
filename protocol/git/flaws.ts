import type { Bytes } from "../bytes.ts";
import { isAtLeast } from "../installation.ts";

/** A way in which some versions of Git go wrong when a monitor vouches for files. */
export interface GitFlaw {
  readonly fixedIn: string;
  /** What such a Git would do, and what it loses by being told to look at every file. */
  readonly explanation: string;
  /** Whether a command, given with its arguments, never runs the faulty code. */
  readonly spares: (command: readonly Bytes[]) => boolean;
}

/** These compare no commit with the work tree, unless they have first refreshed every entry. */
const SPARED_COMMANDS = [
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
    fixedIn: "2.37",
    explanation:
      "it takes a submodule for unchanged on a monitor's word, and asks again in the middle of a checkout, " +
      "so each of its commands looks at every file",
    spares: () => false,
  },
  {
    fixedIn: "2.42.1",
    explanation:
      "it can take a file that a monitor vouches for as deleted when it compares a commit with the work tree, " +
      "so commands such as 'diff HEAD', 'stash' and 'switch' look at every file, while status, add and commit stay fast",
    spares: (command) => SPARED_COMMANDS.includes(command[0] ?? "") || diffsNoCommitWithFiles(command),
  },
];

export function flawsOf(version: string): GitFlaw[] {
  return FLAWS.filter(({ fixedIn }) => !isAtLeast(version, fixedIn));
}

/** Whether this Git, running this command, does right by a list of paths. */
export function takesPaths({ version, command }: { version: string; command: readonly Bytes[] }): boolean {
  return flawsOf(version).every((flaw) => flaw.spares(command));
}

/** With any monitor, such a Git can write a split index whose entries are doubled or have no names. */
export function damagesSplitIndex(version: string): boolean {
  return version !== "0" && !isAtLeast(version, "2.41");
}

/** Whether naming the top of each tree makes this Git look at every file, as "everything" does. */
export function takesWholeTrees(version: string): boolean {
  return isAtLeast(version, "2.37");
}
