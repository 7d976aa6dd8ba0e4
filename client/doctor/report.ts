import { styleText } from "node:util";
import type { Report } from "./examine.ts";
import { count, type Finding } from "./finding.ts";

const COLOURS = { ok: "green", note: "yellow", problem: "red" } as const;
const LEVEL_WIDTH = "problem  ".length;
const CHECK_WIDTH = "file-system  ".length;

export function formatReport({ findings }: Report, coloured: boolean): string {
  const problems = findings.filter((finding) => finding.level === "problem").length;
  const verdict = problems === 0 ? "Nothing needs mending." : `${count(problems, "problem")} to mend.`;
  return `${findings.map((finding) => formatFinding(finding, coloured)).join("")}\n${verdict}\n`;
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
