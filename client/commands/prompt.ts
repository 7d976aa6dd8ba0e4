import fs from "node:fs";
import path from "node:path";
import { type Bytes, fromText, fsPath, toBuffer } from "../../protocol/bytes.ts";
import { TgitError } from "../../protocol/errors.ts";
import { STATUS_COMMAND } from "../../protocol/git/status-command.ts";
import { gitOutput, runGit } from "../../protocol/git/run-git.ts";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";
import { fromLosslessText } from "../../protocol/lossless-text.ts";
import { checkPromptArguments, type PromptCounts, renderPrompt } from "../../protocol/prompt/render-prompt.ts";
import { findRepository, realPath } from "../../protocol/place/repository.ts";
import type { HandOffCause } from "../../protocol/wire/hand-off-codes.ts";
import { causeIn } from "../../protocol/wire/messages.ts";
import { askDaemon } from "../connection/ask-daemon.ts";
import { STEERING_VARIABLES } from "../process/git-environment.ts";
import { parseStatus } from "../library/porcelain.ts";
import { readOnlyOptions } from "../library/query.ts";
import type { Status } from "../library/types.ts";
import { printAnswer } from "../process/output.ts";
import { PROMPT_SCRIPTS } from "../process/shell-scripts.ts";
import { trace } from "../process/trace.ts";

const USAGE = `usage: tgit prompt [--json | --format <format>] [--escape zsh]
   or: tgit prompt --init (bash | zsh | fish | starship)

Prints the state of the work tree on one line, and nothing outside a work tree.

    --json                print every field as one JSON object
    --format <format>     fill in each {field}; {field?text} shows text unless the field is empty or 0
    --escape zsh          double each % in a name, for output that zsh expands as a prompt
    --init <shell>        print the set-up for a shell

Fields: head, branch, oid, upstream, ahead, behind, staged, unstaged, untracked, conflicted,
stashed, operation, step, steps.
`;

export async function run(args: string[], options: readonly Bytes[]): Promise<number> {
  if (args[0] === "--help" || args[0] === "-h") return printAnswer(Buffer.from(USAGE));
  if (/^--init(=|$)/.test(args[0] ?? "")) return printAnswer(setUpFor(args.join("=").slice("--init=".length)));
  // A format need not be UTF-8, and must come out as the daemon would print it.
  checkPromptArguments(options);

  const steering = STEERING_VARIABLES.find((name) => name in process.env);
  let cause: HandOffCause = { code: "variable", reason: fromText(`${steering} is set`) };
  if (!steering) {
    const here = locate();
    if (!here) return 0;
    const question = { cwd: here.cwd, args: ["prompt", ...options], stdoutIsTerminal: false };
    const reply = await askDaemon(here.location, question);
    if (reply.action === "print") {
      trace();
      return printAnswer(reply.body);
    }
    cause = causeIn(reply);
  }
  trace(cause);
  return printAnswer(toBuffer(await promptByGit(options, cause)));
}

function setUpFor(shell: string): Buffer {
  const file = PROMPT_SCRIPTS.get(shell);
  if (file) return fs.readFileSync(path.join(PACKAGE_ROOT, "share", "prompt", file));
  throw new TgitError("USAGE", `--init takes one of ${[...PROMPT_SCRIPTS.keys()].join(", ")}, and nothing else`);
}

function locate() {
  try {
    const cwd = realPath(".");
    return { cwd, location: findRepository(cwd) };
  } catch {
    // Also in a directory that has been deleted: a prompt is no place for an error.
    return undefined;
  }
}

async function promptByGit(options: readonly Bytes[], cause: HandOffCause): Promise<Bytes> {
  const place = await runGit(["rev-parse", "--is-inside-work-tree", "--absolute-git-dir"]);
  const gitDir = /^true\n(.*)\n$/s.exec(place.stdout)?.[1];
  if (gitDir === undefined) return "";
  const status = parseStatus(await gitOutput([...readOnlyOptions(cause), ...STATUS_COMMAND]));
  return renderPrompt(options, countsOf(status), gitDir, await hiddenOperationRefs(gitDir));
}

/** Reftable keeps these two in its tables, where a listing of the git directory does not show them. */
async function hiddenOperationRefs(gitDir: Bytes): Promise<string[]> {
  if (!fs.existsSync(fsPath(`${gitDir}/reftable`))) return [];
  const names = ["CHERRY_PICK_HEAD", "REVERT_HEAD"];
  const results = await Promise.all(names.map((name) => runGit(["rev-parse", "--quiet", "--verify", name])));
  return names.filter((_, at) => results[at]!.status === 0);
}

function countsOf({ entries, branch, upstream, ...rest }: Status): PromptCounts {
  const changed = entries.filter((entry) => entry.kind === "changed" || entry.kind === "renamed");
  return {
    ...rest,
    branch: branch && fromLosslessText(branch),
    upstream: upstream && fromLosslessText(upstream),
    staged: changed.filter((entry) => entry.staged !== ".").length,
    unstaged: changed.filter((entry) => entry.unstaged !== ".").length,
    untracked: entries.filter((entry) => entry.kind === "untracked").length,
    conflicted: entries.filter((entry) => entry.kind === "conflicted").length,
  };
}
