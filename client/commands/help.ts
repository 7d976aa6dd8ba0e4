import { gitVersion } from "../../protocol/git/run-git.ts";
import { VERSION } from "../../protocol/installation.ts";
import { COMMANDS } from "./table.ts";

export function helpText(): string {
  const width = Math.max(...Object.keys(COMMANDS).map((name) => name.length)) + 3;
  const rows = Object.entries(COMMANDS).map(([name, { summary }]) => `   ${name.padEnd(width)}${summary}`);
  return `usage: tgit [-C <path>] [-c <name>=<value>] <command> [<args>]

tgit is Git with a filesystem monitor. Its daemon answers status, diff, ls-files and
their kin at the cost of what changed. Git runs add, commit, switch, rebase and their
kin on a small private index, which tgit copies into the real one; tgit.writes=never
turns that off. Other commands, and any in doubt, go to Git as you typed them.

tgit's own commands:
${rows.join("\n")}

'tgit help <command>' explains one of them, and 'tgit help' lists Git's.
'tgit enable --global --link <directory>' sets up every large repository and every tool.
With TGIT_TRACE=1, tgit says whether the daemon answered, or why Git did.
With TGIT_TRACE=/path/to/file, it adds that to the file, with the time that each command took.
`;
}

export async function versionText(): Promise<string> {
  const git = await gitVersion().catch(() => undefined);
  return `tgit version ${VERSION}\n${git ? `git version ${git}` : "git is not on PATH"}\n`;
}
