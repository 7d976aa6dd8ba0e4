import type { Config } from "../git/config/config.ts";
import { specialEntriesOf } from "../git/index/special-entries.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";
import type { Invocation } from "./invocation.ts";

/** For a command that has Git expand a sparse index. Hands off unless it then answers as on a full one, without a word. */
export function checkExpandsQuietly(files: RepositoryFiles, config: Config, { givesAdvice }: Invocation): void {
  files.checkReadsSparseIndex();
  if (givesAdvice && config.boolean("advice.sparseindexexpanded", true))
    throw new HandOff("sparse-index", "Git says that it expands the sparse index");
  if (specialEntriesOf(files.current().index).unmerged.length > 0)
    throw new HandOff("sparse-index", "Git names the conflicts as it expands the sparse index");
}
