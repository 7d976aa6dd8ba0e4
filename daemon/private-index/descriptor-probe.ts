import { once } from "node:events";
import fs from "node:fs";
import { fsPath, toText } from "../../protocol/bytes.ts";
import { spawnGit, wrapperMark } from "../../protocol/git/run-git.ts";
import { FIRST_PRIVATE_DESCRIPTOR, privatePath } from "../../protocol/wire/narrowed-run.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";

/** A wrapper named `git` may close the descriptors that it does not know. Git would then see an empty index. */
export async function checkKeepsDescriptors({ git, location }: RepositoryFiles): Promise<void> {
  if (Object.keys(wrapperMark(toText(git.path), {})).length === 0) return;
  const file = fs.openSync(fsPath(git.path), "r");
  try {
    const stdio = [...Array<"ignore">(FIRST_PRIVATE_DESCRIPTOR).fill("ignore"), file];
    const child = spawnGit(["hash-object", "--no-filters", privatePath(0)], stdio, {
      ...git.options(),
      cwd: location.worktree,
    });
    const [status] = (await once(child, "exit")) as [number | null];
    if (status !== 0) throw new HandOff("other-git", `'${git.path}' does not pass open files on to Git`);
  } finally {
    fs.closeSync(file);
  }
}
