// A `-c` setting reaches every Git that a command starts, also in a submodule or another repository. So what the daemon
// lends is one conditional include, which holds for its own git directory alone. Each Git reads the file anew, and passes
// over a missing one, so removing the file takes the settings back from all that start later.
import fs from "node:fs";
import { type Bytes, fromText, fsPath } from "../bytes.ts";
import { endpointOf } from "../place/endpoint.ts";

/**
 * With the hook; with Git's socket, which `client/launcher/relay.c` serves; or with no monitor although the config or the
 * index has one.
 */
export const LOANS = ["lent", "relayed", "withheld"] as const;
export type Loan = (typeof LOANS)[number];

/**
 * A relayed loan is the hook's, and includes this file. The relay keeps it while it listens, with `core.fsmonitor=true`
 * and the process id of its Git. So a Git that starts later has the hook.
 */
export const LISTENING = "listening";

export const [LENT_SUFFIX, RELAYED_SUFFIX, LISTENING_SUFFIX] = [".lent", ".relayed", `.${LISTENING}`];

export function loanFile(gitDir: Bytes, loan: Loan | typeof LISTENING): Bytes {
  return fromText(endpointOf(gitDir).lock.replace(/lock$/, loan));
}

/** The value for `-c`. Undefined for a path that a key cannot hold. */
export function loanSetting(gitDir: Bytes, loan: Loan): Bytes | undefined {
  if (/[=\n]/.test(gitDir)) return undefined;
  return `includeIf.gitdir:${gitDir.replace(/[\\*?[]/g, "\\$&")}.path=${loanFile(gitDir, loan)}`;
}

/** One of those settings in `GIT_CONFIG_PARAMETERS`, where Git puts `'` and `!` outside the quotes. */
const PASSED_ON =
  /'includeIf\.gitdir:(?:[^']|'\\['!]')*\.path'='(?:[^']|'\\['!]')*\/[\da-f]{16}\.(?:lent|relayed|withheld)' */g;

/** They choose only how Git finds changes, so they are no reason to doubt an answer. */
export function withoutLoans(parameters: Bytes): Bytes {
  return parameters.replace(PASSED_ON, "");
}

/** Whether a `-c` setting is one of those, for the same reason. */
export function isLoan(setting: Bytes): boolean {
  return /^includeIf\.gitdir:[^=]*\.path=.*\/[\da-f]{16}\.(lent|relayed|withheld)$/s.test(setting);
}

export function recallLoans(gitDir: Bytes, loans: readonly Loan[] = LOANS): void {
  for (const loan of loans) fs.rmSync(fsPath(loanFile(gitDir, loan)), { force: true });
}

/** Whether what listens on Git's socket is a relay, and so no daemon. */
export function hasRelay(gitDir: Bytes): boolean {
  try {
    const [, git] = /^# (\d+)\n/.exec(fs.readFileSync(fsPath(loanFile(gitDir, LISTENING)), "latin1")) ?? [];
    return git !== undefined && process.kill(Number(git), 0);
  } catch {
    return false;
  }
}
