// Git starts tgit in place of each hook and each other program. This is what happens before the real one is started.
import path from "node:path";
import { type Bytes, fromText, toText } from "../../protocol/bytes.ts";
import { TgitError } from "../../protocol/errors.ts";
import { findGit, gitCandidates } from "../../protocol/git/run-git.ts";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import type { Reply } from "../../protocol/wire/messages.ts";
import { EDITOR_LINK, encodeWriteRun, WRITE_VARIABLES } from "../../protocol/wire/write-run.ts";
import type { Variables } from "../private-index/programs.ts";
import { lstat, stat } from "../system/disk.ts";
import { afterFailure, afterList, editorWords, guardList, mendTemplate, refusalOfMerge } from "./editor.ts";
import { hookFor } from "./hooks.ts";
import type { Transaction } from "./transaction.ts";

/** From `FIRST_SETTING` to `LAST_SETTING`, as Git passes them on. */
const OWN_SETTINGS = / ?'tgit\.write'='begin'.*'tgit\.write'='end'/s;

/** Git names the index to these hooks, even where it is the usual one. */
const COMMIT_HOOKS = ["pre-commit", "pre-merge-commit", "prepare-commit-msg", "commit-msg", "post-commit"];

/** Git goes on while these run. */
const COMPANIONS = ["lfs", "column"];
/** Git is done with the index when it starts these. */
const LAST_CHILDREN = ["maintenance", "gc"];

/** The step `leave`. With no reply, there is no program to run. */
export async function leave(
  transaction: Transaction | undefined,
  sender: number,
  [parent, name = "", command = ""]: readonly Bytes[],
  variables: Variables,
  letGitGoOn?: () => void,
): Promise<Reply<Bytes> | void> {
  if (!transaction) throw new TgitError("GIT_FAILED", "the command that started this one has ended");
  const { terms, progress } = transaction.record;
  const [indexFile, isGit, isHook] = [variables.get("GIT_INDEX_FILE"), name === "git", terms.events.includes(name)];
  // Git does not wait for what its children start, and a Git in a submodule has no use for this index.
  const isAwaited = parent === "direct" && indexFile !== undefined && !(isGit && COMPANIONS.includes(command));
  if (isHook && !isAwaited) throw new TgitError("GIT_FAILED", `the hook ${name} was not started by the command's Git`);
  // A slow daemon may come to a step that the stand-in has long since taken.
  const { pausedFor = 0 } = progress;
  if (isAwaited && (sender < pausedFor || (sender === pausedFor && !transaction.isMakingWay)))
    throw new TgitError("GIT_FAILED", "that program has ended");
  const isLast = isGit && LAST_CHILDREN.includes(command) && lstat(`${terms.execPath}/git`) !== undefined;
  // Other Gits go through tgit again, which may answer them. A program that Git has started may run tgit by its own name.
  const other = isLast ? `${terms.execPath}/git` : (terms.programs[name] ?? fromText(TGIT_COMMAND));
  if (name === "commit-msg" && progress.editorHasFailed) return refusalOfMerge(terms);
  if (name === "prepare-commit-msg" && terms.showsStatus) mendTemplate(terms, command);
  const editor = name === EDITOR_LINK ? terms.editor : null;
  const program = isHook ? hookFor(terms, name) : other;
  if (program === undefined) return transaction.catchUp(letGitGoOn);
  const lent = isAwaited ? await transaction.pause(sender, indexFile) : undefined;
  const body = encodeWriteRun({
    directory: transaction.directory,
    indexStamp: "",
    // After a hunk's editor has failed, Git asks what to do, so it has to hear of that itself.
    nextStep: !isAwaited ? "" : editor && editor.use !== "hunk" ? "edited" : isLast ? "resume-last" : "resume",
    claims: [],
    env: restoredVariables(transaction, variables, { name, lent }),
    args: editor ? editorWords(editor) : [program],
  });
  return { action: "write", reason: "", body };
}

/** The step after a program has ended. With a reply, the client ends Git. */
export async function goOn(transaction: Transaction, step: Bytes): Promise<Reply<Bytes> | void> {
  const { terms } = transaction.record;
  if (step === "editor-failed") return afterFailure(transaction);
  const isList = step === "edited" && terms.editor?.use === "list";
  const ending = isList ? await afterList(transaction) : undefined;
  if (ending) return ending;
  if (terms.command === "rebase" && !isList) guardList(transaction);
  await transaction.resume(step === "resume-last" ? 0 : undefined);
}

/** The changes that undo what the transaction did to `variables`. `lent` stands for a temporary index. */
function restoredVariables(
  transaction: Transaction,
  variables: Variables,
  { name, lent }: { name: Bytes; lent: Bytes | undefined },
): Bytes[] {
  const { directory } = transaction;
  const { terms } = transaction.record;
  const setting = (variable: string, value: Bytes | undefined | null): Bytes =>
    value ? `${variable}=${value}` : variable;
  const parameters = variables.get("GIT_CONFIG_PARAMETERS")?.replace(OWN_SETTINGS, "").replace(/^ /, "");
  const changes = [
    ...Object.values(WRITE_VARIABLES),
    setting("GIT_CONFIG_PARAMETERS", parameters),
    setting("GIT_EXEC_PATH", terms.execPath),
    setting("PATH", searchPath(variables.get("PATH") ?? "", directory, terms.execPath)),
  ];
  const { editor } = terms;
  // Git tells a hook when it starts no editor.
  if (editor && variables.get(editor.variable) === EDITOR_LINK)
    changes.push(editor.callersValue === null ? editor.variable : `${editor.variable}=${editor.callersValue}`);
  const isNamed = COMMIT_HOOKS.includes(name) || (name === EDITOR_LINK && editor?.use === "commit");
  const [indexFile, own] = [variables.get("GIT_INDEX_FILE"), transaction.file("index")];
  if (lent !== undefined) return [...changes, setting("GIT_INDEX_FILE", lent)];
  if (indexFile !== own && indexFile !== `${own}.lock`) return changes;
  const { worktree, gitDir } = terms.location;
  const usual = gitDir === `${worktree}/.git` ? ".git/index" : `${gitDir}/index`;
  return [...changes, setting("GIT_INDEX_FILE", terms.callersIndexFile ?? (isNamed ? usual : null))];
}

/** Git puts its own programs first. Where `git` was tgit before that, it stays so, and a hook's commands are fast too. */
function searchPath(given: Bytes, directory: Bytes, execPath: Bytes): Bytes {
  const entries = given.split(path.delimiter).filter((entry) => entry !== directory);
  if (entries.includes(execPath)) entries.splice(entries.indexOf(execPath), 1);
  const text = toText(entries.join(path.delimiter));
  const candidates = gitCandidates(text);
  const first = candidates.findIndex((candidate) => stat(fromText(candidate))?.isFile());
  const isLinked = first >= 0 && findGit(text) !== candidates[first];
  return entries.toSpliced(isLinked ? first + 1 : 0, 0, execPath).join(path.delimiter);
}
