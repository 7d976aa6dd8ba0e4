import fs from "node:fs";
import { type Bytes, fromText, fsPath } from "../../../protocol/bytes.ts";
import { lentHookCommand } from "../../../protocol/git/hook-setting.ts";
import { LISTENING, type Loan, loanFile, loanSetting } from "../../../protocol/git/lent-config.ts";
import { quoteConfig } from "../../git/config/quote-config.ts";
import { readBytes } from "../../system/disk.ts";

export interface Terms {
  readonly loan: Loan;
  /** False leaves `core.untrackedCache` as the config has it. */
  readonly setsUntrackedCache: boolean;
}

/** Git starts its own daemon if it finds the socket gone. With this value, that one refuses to start. */
const NO_DAEMON_OF_GITS = "[fsmonitor]\nipcThreads = 0\n";

function textOf(gitDir: Bytes, { loan, setsUntrackedCache }: Terms): Bytes {
  const isLent = loan !== "withheld";
  const monitor = isLent
    ? `fsmonitorHookVersion = 2\nfsmonitor = ${quoteConfig(fromText(lentHookCommand()))}`
    : "fsmonitor =";
  const text = `[core]\n${monitor}\n${setsUntrackedCache ? `untrackedCache = ${isLent}\n` : ""}`;
  if (loan !== "relayed") return text;
  return `${text}${NO_DAEMON_OF_GITS}[include]\npath = ${quoteConfig(loanFile(gitDir, LISTENING))}\n`;
}

/** Makes sure of the file that holds the terms, and returns the `-c` value that includes it. */
export function offerLoan(gitDir: Bytes, terms: Terms): Bytes | undefined {
  // A client that cannot have the socket takes the hook.
  if (terms.loan === "relayed") offerLoan(gitDir, { ...terms, loan: "lent" });
  const [file, text] = [loanFile(gitDir, terms.loan), textOf(gitDir, terms)];
  if (readBytes(file) !== text) {
    fs.writeFileSync(fsPath(`${file}-draft`), text, { encoding: "latin1", mode: 0o600 });
    fs.renameSync(fsPath(`${file}-draft`), fsPath(file));
  }
  return loanSetting(gitDir, terms.loan);
}
