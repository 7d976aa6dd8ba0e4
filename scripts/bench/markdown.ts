import { figure } from "../lab/statistics.ts";
import { LABELS } from "./contenders.ts";
import type { Results, RowResult, Series, Verdict } from "./results.ts";

const COLUMNS = [LABELS.tgit, LABELS.peer, LABELS.git, LABELS.watchman, LABELS.hook];

function table(header: readonly string[], lines: readonly (readonly string[])[]): string {
  return [header, header.map(() => "---"), ...lines].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

function cell(series: Series | undefined): string {
  if (!series) return "";
  return series.samples.length > 1 ? `${figure(series.median)} (${figure(series.p99)})` : figure(series.median);
}

function figures({ title, unit, series }: RowResult): string[] {
  const others = Object.keys(series).filter((label) => !COLUMNS.includes(label));
  return [
    unit === "ms" ? title : `${title} (${unit})`,
    ...COLUMNS.map((label) => cell(series[label])),
    others.map((label) => `${label}: ${cell(series[label])}`).join("; "),
  ];
}

function targets({ title, verdicts }: RowResult): string[][] {
  return verdicts.map(({ target, measured, outcome }, at) => {
    return [at === 0 ? title : "", target, measured, outcome === "missed" ? "**missed**" : outcome];
  });
}

export function markdownReport({ conditions, notes, rows }: Results): string {
  const count = (wanted: Verdict["outcome"]): number =>
    rows.flatMap(({ verdicts }) => verdicts).filter(({ outcome }) => outcome === wanted).length;
  const flaws = rows.flatMap(({ title, wrong, handOffs }) => [
    ...wrong.map((flaw) => `**Wrong output** in "${title}": ${flaw}`),
    ...handOffs.map((reason) => `Git answered for tgit in "${title}": ${reason}`),
  ]);
  const agreement = rows.some(({ wrong }) => wrong.length > 0) ? "Some outputs were wrong." : "All outputs agreed.";
  return [
    Object.entries(conditions)
      .map(([name, value]) => `- ${name}: ${value}`)
      .join("\n"),
    "Median milliseconds of whole processes, with the 99th percentile in brackets.",
    table(["work", ...COLUMNS, "other"], rows.map(figures)),
    table(["work", "target", "measured", "outcome"], rows.flatMap(targets)),
    `Targets: ${count("met")} met, ${count("missed")} missed, ${count("not measured")} not measured. ${agreement}`,
    [...flaws, ...notes].map((line) => `- ${line}`).join("\n"),
  ]
    .join("\n\n")
    .trimEnd();
}
