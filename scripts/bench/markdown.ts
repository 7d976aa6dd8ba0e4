import path from "node:path";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";
import { figure, median } from "../lab/statistics.ts";
import { LABELS } from "./contenders.ts";
import { GROUPS } from "./groups.ts";
import { type Results, type RowResult, timeText, type Verdict } from "./results.ts";
import { compareLines } from "./targets.ts";

export const BENCHMARK_PAGE = path.join(PACKAGE_ROOT, "docs", "benchmark.md");

const [BEGIN, END] = ["<!-- npm run bench writes from here -->", "<!-- to here -->"];

const LEGEND =
  "Times are medians of whole processes. Each ratio is the median of the rounds' ratios, with the lowest and the highest " +
  "in brackets.\nA target is met only if every round meets it. Missed targets are in bold.";

function table(header: readonly string[], lines: readonly (readonly string[])[]): string {
  const text = (cells: readonly string[]): string => cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ");
  return [header, header.map(() => "---"), ...lines].map((cells) => `| ${text(cells)} |`).join("\n");
}

/** A line for each target. A figure is given once, and one that no target names gets a line of its own. */
function linesOf({ title, unit, series, verdicts }: RowResult): string[][] {
  const unshown = new Set(unit === "ms" ? Object.keys(series) : []);
  const cell = (label = ""): string => {
    if (!unshown.delete(label)) return label === LABELS.tgit ? "" : label;
    return `${label === LABELS.tgit ? "" : `${label}: `}${timeText(median(series[label]!.rounds))}`;
  };
  const lines = verdicts.map(({ labels, target, measured, outcome }) => {
    const result = { met: measured, missed: `**${measured}**`, "not measured": outcome }[outcome];
    return [cell(labels[0]), labels.slice(1).map(cell).join("; "), result, target];
  });
  if (unshown.size > 0) lines.push([cell(LABELS.tgit), [...unshown].map(cell).join("; "), "", "none"]);
  return lines.map((cells, at) => [at === 0 ? title : "", ...cells]);
}

function slowLines({ title, lines, series }: RowResult): string[] {
  const [ours, theirs] = [series[LABELS.tgit], series[LABELS.peer]];
  if (!lines || !ours || !theirs) return [];
  const slow = compareLines(ours, theirs).flatMap((line, at) =>
    line.isSlow ? [[`\`${lines[at]}\``, timeText(line.ours), timeText(line.theirs)]] : [],
  );
  return slow.length === 0 ? [] : [table([`slow in ${title}`, LABELS.tgit, LABELS.peer], slow)];
}

export function markdownReport({ conditions, rows }: Results): string {
  const sections = GROUPS.map(({ heading, rows: planned }) => {
    return { heading, done: planned.flatMap(({ title }) => rows[title] ?? []), planned: planned.length };
  });
  const all = sections.flatMap(({ done }) => done);
  const count = (wanted: Verdict["outcome"]): number =>
    all.flatMap(({ verdicts }) => verdicts).filter(({ outcome }) => outcome === wanted).length;
  const agreement = all.some(({ wrong }) => wrong.length > 0) ? "Some outputs were wrong." : "All outputs agreed.";
  const remarks = [
    ...all.flatMap(({ title, wrong, handOffs }) => [
      ...wrong.map((flaw) => `**Wrong output** in "${title}": ${flaw}`),
      ...handOffs.map((reason) => `Git answered for tgit in "${title}": ${reason}`),
    ]),
    ...sections
      .filter(({ done, planned }) => done.length < planned)
      .map(({ heading, done, planned }) => `Not run: ${planned - done.length} of the ${planned} rows of "${heading}".`),
  ];
  const list = (items: readonly string[]): string => items.map((item) => `- ${item}`).join("\n");
  return [
    list(Object.entries(conditions).map(([name, value]) => `${name}: ${value}`)),
    LEGEND,
    `Targets: ${count("met")} met, ${count("missed")} missed, ${count("not measured")} not measured. ${agreement}`,
    ...sections
      .filter(({ done }) => done.length > 0)
      .flatMap(({ heading, done }) => [
        `### ${heading}${done.every(({ files }) => files === done[0]!.files) ? ` (${figure(done[0]!.files)} files)` : ""}`,
        table(["work", LABELS.tgit, "compared with", "result", "target"], done.flatMap(linesOf)),
        ...done.flatMap(slowLines),
      ]),
    list(remarks),
  ]
    .join("\n\n")
    .trimEnd();
}

/** A page's text before, between and after the marks. */
export function splitPage(page: string): [string, string, string] {
  const [begin, end] = [page.indexOf(BEGIN), page.indexOf(END)];
  if (begin < 0 || end < begin) throw new Error(`the page needs the lines '${BEGIN}' and '${END}' around its tables`);
  return [page.slice(0, begin + BEGIN.length), page.slice(begin + BEGIN.length, end), page.slice(end)];
}
