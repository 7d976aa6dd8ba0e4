// Git starts tgit in place of each hook and each other Git. This is what the real program must be started with instead.
import path from "node:path";
import { type Bytes, fromText, toText } from "../../protocol/bytes.ts";
import { findGit, gitCandidates } from "../../protocol/git/run-git.ts";
import { WRITE_VARIABLES } from "../../protocol/wire/write-run.ts";
import type { Variables } from "../private-index/programs.ts";
import { stat } from "../system/disk.ts";
import type { Transaction } from "./transaction.ts";

/** From `FIRST_SETTING` to `LAST_SETTING`, as Git passes them on. */
const OWN_SETTINGS = / ?'tgit\.write'='begin'.*'tgit\.write'='end'/s;

/** Git names the index to these hooks, even where it is the usual one. */
const COMMIT_HOOKS = ["pre-commit", "pre-merge-commit", "prepare-commit-msg", "commit-msg", "post-commit"];

/** The changes that undo what the transaction did to `variables`. `lent` stands for a temporary index. */
export function restoredVariables(
  transaction: Transaction,
  variables: Variables,
  { name, lent }: { name: Bytes; lent: Bytes | undefined },
): Bytes[] {
  const { directory, record } = transaction;
  const setting = (variable: string, value: Bytes | undefined | null): Bytes =>
    value ? `${variable}=${value}` : variable;
  const parameters = variables.get("GIT_CONFIG_PARAMETERS")?.replace(OWN_SETTINGS, "").replace(/^ /, "");
  const changes = [
    ...Object.values(WRITE_VARIABLES),
    setting("GIT_CONFIG_PARAMETERS", parameters),
    setting("GIT_EXEC_PATH", record.execPath),
    setting("PATH", searchPath(variables.get("PATH") ?? "", directory, record.execPath)),
  ];
  const [indexFile, own] = [variables.get("GIT_INDEX_FILE"), transaction.file("index")];
  if (lent !== undefined) return [...changes, setting("GIT_INDEX_FILE", lent)];
  if (indexFile !== own && indexFile !== `${own}.lock`) return changes;
  const { worktree, gitDir } = record.location;
  const usual = gitDir === `${worktree}/.git` ? ".git/index" : `${gitDir}/index`;
  return [
    ...changes,
    setting("GIT_INDEX_FILE", record.callersIndexFile ?? (COMMIT_HOOKS.includes(name) ? usual : null)),
  ];
}

/** Git puts its own programs first. Where `git` was tgit before that, it stays so, and a hook's commands are fast too. */
function searchPath(given: Bytes, directory: Bytes, execPath: Bytes): Bytes {
  const entries = given.split(path.delimiter).filter((entry) => entry !== directory);
  const text = toText(entries.join(path.delimiter));
  const candidates = gitCandidates(text);
  const first = candidates.findIndex((candidate) => stat(fromText(candidate))?.isFile());
  const isLinked = first >= 0 && findGit(text) !== candidates[first];
  return entries.toSpliced(isLinked ? first + 1 : 0, 0, execPath).join(path.delimiter);
}
