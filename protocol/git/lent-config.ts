// A `-c` setting reaches every Git that a command starts, also in a submodule or another repository. So what the daemon
// lends is one conditional include, which holds for its own git directory alone. Each Git reads the file anew, and passes
// over a missing one, so removing the file takes the settings back from all that start later.
import fs from "node:fs";
import { type Bytes, fromText, fsPath } from "../bytes.ts";
import { endpointOf } from "../place/endpoint.ts";

/** With the monitor, or with none although the config or the index has one. */
export type Loan = "lent" | "withheld";

export function loanFile(gitDir: Bytes, loan: Loan): Bytes {
  return fromText(endpointOf(gitDir).lock.replace(/lock$/, loan));
}

/** The value for `-c`. Undefined for a path that a key cannot hold. */
export function loanSetting(gitDir: Bytes, loan: Loan): Bytes | undefined {
  if (/[=\n]/.test(gitDir)) return undefined;
  return `includeIf.gitdir:${gitDir.replace(/[\\*?[]/g, "\\$&")}.path=${loanFile(gitDir, loan)}`;
}

/** One of those settings in `GIT_CONFIG_PARAMETERS`, where Git puts `'` and `!` outside the quotes. */
const PASSED_ON =
  /'includeIf\.gitdir:(?:[^']|'\\['!]')*\.path'='(?:[^']|'\\['!]')*\/[\da-f]{16}\.(?:lent|withheld)' */g;

/** They choose only how Git finds changes, so they are no reason to doubt an answer. */
export function withoutLoans(parameters: Bytes): Bytes {
  return parameters.replace(PASSED_ON, "");
}

export function recallLoan(gitDir: Bytes, loan: Loan): void {
  fs.rmSync(fsPath(loanFile(gitDir, loan)), { force: true });
}
