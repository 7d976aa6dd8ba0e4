import fs from "node:fs";
import { type Bytes, fromText, fsPath } from "../../../protocol/bytes.ts";
import { lentHookCommand } from "../../../protocol/git/hook-setting.ts";
import { type Loan, loanFile, loanSetting } from "../../../protocol/git/lent-config.ts";
import { quoteConfig } from "../../git/config/quote-config.ts";
import { readBytes } from "../../system/disk.ts";

export interface Terms {
  readonly loan: Loan;
  /** False leaves `core.untrackedCache` as the config has it. */
  readonly setsUntrackedCache: boolean;
}

function textOf({ loan, setsUntrackedCache }: Terms): Bytes {
  const isLent = loan === "lent";
  const monitor = isLent
    ? `fsmonitorHookVersion = 2\nfsmonitor = ${quoteConfig(fromText(lentHookCommand()))}`
    : "fsmonitor =";
  return `[core]\n${monitor}\n${setsUntrackedCache ? `untrackedCache = ${isLent}\n` : ""}`;
}

/** Makes sure of the file that holds the terms, and returns the `-c` value that includes it. */
export function offerLoan(gitDir: Bytes, terms: Terms): Bytes | undefined {
  const [file, text] = [loanFile(gitDir, terms.loan), textOf(terms)];
  if (readBytes(file) !== text) {
    fs.writeFileSync(fsPath(`${file}-draft`), text, { encoding: "latin1", mode: 0o600 });
    fs.renameSync(fsPath(`${file}-draft`), fsPath(file));
  }
  return loanSetting(gitDir, terms.loan);
}
