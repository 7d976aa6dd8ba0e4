import { gitVersion } from "../../protocol/git/run-git.ts";
import { VERSION } from "../../protocol/installation.ts";
import { COMMANDS } from "./table.ts";

export function helpText(): string {
  const width = Math.max(...Object.keys(COMMANDS).map((name) => name.length)) + 3;
  const rows = Object.entries(COMMANDS).map(([name, { summary }]) => `   ${name.padEnd(width)}${summary}`);
  return `usage: tgit [-C <path>] [-c <name>=<value>] <command> [<args>]

tgit is Git with a filesystem monitor. In an enabled repository its daemon answers
status, diff, ls-files, add and their kin at the cost of what changed. Every other
Git command goes to Git unchanged.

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
