import { styleText } from "node:util";
import type { Report } from "./examine.ts";
import { count, type Finding } from "./finding.ts";
import { describeGitsShare } from "./hand-offs.ts";

const COLOURS = { ok: "green", note: "yellow", problem: "red" } as const;
const LEVEL_WIDTH = "problem  ".length;
const CHECK_WIDTH = "file-system  ".length;

export function formatReport(report: Report, coloured: boolean): string {
  return `${report.findings.map((finding) => formatFinding(finding, coloured)).join("")}\n${verdictOn(report)}\n`;
}

/** A user who finds Git slow must not be told that all is well while Git does most of the work. */
function verdictOn({ findings, worktree, daemon }: Report): string {
  const problems = findings.filter((finding) => finding.level === "problem").length;
  if (problems > 0) return `${count(problems, "problem")} to mend.`;
  if (worktree !== null && !daemon?.warm) return "Nothing is broken, but Git answers every command here at present.";
  const share = daemon && describeGitsShare(daemon);
  return share ? `Nothing is broken, but ${share}; see the hand-offs above.` : "Nothing needs mending.";
}

function formatFinding({ level, check, summary, cure }: Finding, coloured: boolean): string {
  const label = level.padEnd(LEVEL_WIDTH);
  const head = `${coloured ? styleText(COLOURS[level], label) : label}${check.padEnd(CHECK_WIDTH)}${printable(summary)}\n`;
  return cure === undefined ? head : `${head}${" ".repeat(LEVEL_WIDTH + CHECK_WIDTH)}${printable(cure)}\n`;
}

/** Names from a repository must not steer the terminal. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);
}
