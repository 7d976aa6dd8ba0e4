// The user's editor is one more program on the bridge. Git knows it only by the name of a link, so tgit says that it
// has failed, and ends the command as Git would have.
import fs from "node:fs";
import { type Bytes, fsPath, splitRecords } from "../../protocol/bytes.ts";
import { resolveFrom } from "../../protocol/place/repository.ts";
import { encodeEnding, type Reply } from "../../protocol/wire/messages.ts";
import { EDITED_LIST, EDITOR_LINK, START_OVER_CODE } from "../../protocol/wire/write-run.ts";
import type { Config } from "../git/config/config.ts";
import type { InstalledGit } from "../git/installed-git.ts";
import { picksOnList } from "../git/todo-list.ts";
import { HandOff } from "../hand-off.ts";
import type { EditorUse } from "../private-index/plan.ts";
import { isRunnable, NEEDS_SHELL, type Variables } from "../private-index/programs.ts";
import { readBytes } from "../system/disk.ts";
import { linkHooks } from "./hooks.ts";
import { type EditorTerms, FILES, type Terms } from "./record.ts";
import type { Transaction } from "./transaction.ts";

const TODO_FILE = "rebase-merge/git-rebase-todo";

/** As the status in a template has it, with any comment string. A line of the diff below starts with a sign. */
const SPARSE_NOTE = /^([^-+ \n][^ \n]*) You are in a sparse checkout(?: with \d+% of tracked files present)?\.\n\1\n/gm;

/** The editor that Git would start. Null if it would start none. */
export async function planEditor(
  use: EditorUse,
  config: Config,
  { git, variables, worktree }: { git: InstalledGit; variables: Variables; worktree: Bytes },
): Promise<EditorTerms | null> {
  const isDumb = (variables.get("TERM") ?? "dumb") === "dumb";
  const forList =
    use === "list" ? (variables.get("GIT_SEQUENCE_EDITOR") ?? config.string("sequence.editor")) : undefined;
  const chosen = forList ?? variables.get("GIT_EDITOR") ?? config.string("core.editor");
  const usual = (isDumb ? undefined : variables.get("VISUAL")) ?? variables.get("EDITOR");
  const command = chosen ?? usual ?? (isDumb ? "" : await git.defaultEditor());
  if (command === ":") return null;
  if (!NEEDS_SHELL.test(command) && !isRunnable(command, variables, worktree)) {
    // Git finds only its own programs elsewhere, and most hunks are never edited.
    if (use === "hunk" && !command.startsWith("git")) return null;
    throw new HandOff("editor", "Git says why it cannot start the editor");
  }
  const variable = use === "list" ? "GIT_SEQUENCE_EDITOR" : "GIT_EDITOR";
  const quoted = `'${command.replace(/[\0-\x08\v-\x1f\x7f]/g, "?")}'`;
  const problem = git.has("editorErrorIsSentence")
    ? `There was a problem with the editor ${quoted}.`
    : `there was a problem with the editor ${quoted}`;
  const advice = use === "commit" ? "Please supply the message using either -m or -F option.\n" : "";
  const complaint = `error: ${problem}\n${advice}`;
  return { use, command, variable, callersValue: variables.get(variable) ?? null, complaint };
}

/** The words that come before the file's name. */
export function editorWords({ command }: EditorTerms): Bytes[] {
  return NEEDS_SHELL.test(command) ? ["/bin/sh", "-c", `${command} "$@"`, command] : [command];
}

/** Takes out of a commit's template what only a folded index makes Git say. */
export function mendTemplate({ location }: Terms, name: Bytes): void {
  const file = resolveFrom(location.worktree, name);
  const text = readBytes(file) ?? "";
  const note = [...text.matchAll(SPARSE_NOTE)].at(-1);
  if (note)
    fs.writeFileSync(fsPath(file), text.slice(0, note.index) + text.slice(note.index + note[0].length), "latin1");
}

function ending(code: number, stderr: Bytes): Reply<Bytes> {
  return { action: "exit", reason: "", body: encodeEnding({ code, stderr, stdout: "" }) };
}

/** With a reply, the client ends Git, and ends with that code. Without one, Git is told that all went well. */
export async function afterFailure(transaction: Transaction): Promise<Reply<Bytes> | void> {
  const { terms } = transaction.record;
  const editor = terms.editor!;
  if (editor.use === "list") await quitRebase(transaction);
  if (editor.use !== "merge") return ending(1, editor.complaint);
  // A merge has more to put in order, and does the same when this hook refuses.
  transaction.note({ editorHasFailed: true });
  await transaction.resume();
  linkHooks(transaction.directory, { ...terms, checkpoints: [...terms.checkpoints, "commit-msg"] });
}

export function refusalOfMerge({ editor }: Terms): Reply<Bytes> {
  return ending(1, editor!.complaint);
}

/**
 * The list may now name any commit, or a program. Nothing has changed yet, so such a rebase starts over as Git's own,
 * with an editor that puts this list in place. If somebody has committed meanwhile, that rebase would drop the commit.
 */
export async function afterList(transaction: Transaction): Promise<Reply<Bytes> | void> {
  if (isListForeseen(transaction)) return undefined;
  const { head, location } = transaction.record.terms;
  const { gitDir } = location;
  if ((await transaction.host.objects.commit("HEAD"))?.oid !== head) return guardList(transaction);
  fs.copyFileSync(fsPath(`${gitDir}/${TODO_FILE}`), fsPath(`${gitDir}/${EDITED_LIST.file}`));
  await quitRebase(transaction);
  return ending(START_OVER_CODE, "");
}

/** A list can also be edited while a message is. Git then stops before it comes to what the plan does not know. */
export function guardList(transaction: Transaction): void {
  const file = `${transaction.record.terms.location.gitDir}/${TODO_FILE}`;
  if (!isListForeseen(transaction)) fs.writeFileSync(fsPath(file), `break\n${readBytes(file)}`, "latin1");
}

function isListForeseen({ directory, record }: Transaction): boolean {
  const listed = readBytes(`${directory}/${FILES.picks}`);
  if (listed === undefined) return true;
  const planned = new Set(splitRecords(listed));
  const picks = picksOnList(readBytes(`${record.terms.location.gitDir}/${TODO_FILE}`) ?? "");
  return picks?.every((id) => planned.has(id) || [...planned].some((oid) => oid.startsWith(id))) ?? false;
}

async function quitRebase({ host, record }: Transaction): Promise<void> {
  await host.git.output(record.terms.location, ["-c", "core.hooksPath=/dev/null", "rebase", "--quit"]);
}

export function editorVariables(editor: EditorTerms | null): Record<string, Bytes> {
  return editor ? { [editor.variable]: EDITOR_LINK } : {};
}
