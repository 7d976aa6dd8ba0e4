import { toText } from "../../protocol/bytes.ts";
import { describeFileSystem } from "../../protocol/file-system.ts";
import type { RepositoryLocation } from "../../protocol/repository.ts";
import { type Finding, ok, problem } from "./finding.ts";

export function checkFileSystem({ worktree, gitDir }: RepositoryLocation): Finding {
  for (const directory of [worktree, gitDir]) {
    const { type, remote } = describeFileSystem(directory);
    if (!remote) continue;
    const summary = `'${toText(directory)}' is on ${type}, where files can change with no event, so Git answers instead of the daemon.`;
    const where = type === "9p" ? " Under WSL, that means Linux's own disk and not /mnt/c." : "";
    return problem("file-system", summary, `Move the repository to a local disk.${where}`);
  }
  return ok("file-system", `The work tree is on a local file system (${describeFileSystem(worktree).type}).`);
}
