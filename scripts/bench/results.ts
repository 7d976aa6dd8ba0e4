import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { PACKAGE_ROOT, TGIT_COMMAND } from "../../protocol/installation.ts";
import { figure, median } from "../lab/statistics.ts";
import type { Flaws, Row, Samples, Series } from "./row.ts";

export interface Verdict {
  readonly target: string;
  readonly labels: readonly string[];
  readonly measured: string;
  readonly outcome: "met" | "missed" | "not measured";
}

export interface RowResult extends Pick<Row, "title" | "lines" | "bar"> {
  readonly unit: string;
  readonly files: number;
  readonly series: Readonly<Record<string, Series>>;
  readonly verdicts: readonly Verdict[];
  readonly wrong: readonly string[];
  readonly handOffs: readonly string[];
}

/** The machine, the tree, the versions and the build. Rows are only put together if all of these are the same. */
export type Conditions = Readonly<Record<string, string>>;

/** All of a run, as it is written to JSON. */
export interface Results {
  readonly conditions: Conditions;
  /** By title. */
  readonly rows: Record<string, RowResult>;
}

/** No target is met by a wrong output, or by one that Git gave in the daemon's place. */
export function resultOf(row: Row, samples: Samples, { wrong, handOffs }: Flaws, files: number): RowResult {
  const valueOf = row.lines ? (times: number[]): number => times.reduce((sum, ms) => sum + ms) : median;
  const series: RowResult["series"] = Object.fromEntries(
    Object.entries(samples).map(([label, rounds]) => [label, { samples: rounds, rounds: rounds.map(valueOf) }]),
  );
  const verdicts = row.targets.map(({ text: target, labels, judge }): Verdict => {
    if (!labels.every((label) => series[label])) return { target, labels, measured: "", outcome: "not measured" };
    const { measured, met } = judge(...labels.map((label) => series[label]!));
    return { target, labels, measured, outcome: met && wrong.size + handOffs.size === 0 ? "met" : "missed" };
  });
  const { title, lines, bar, unit = "ms" } = row;
  return { title, lines, bar, unit, files, series, verdicts, wrong: [...wrong], handOffs: [...handOffs] };
}

/** A hash of the programs that are measured. */
export function buildId(): string {
  const dist = path.join(PACKAGE_ROOT, "dist");
  const bundles = fs.readdirSync(dist).filter((name) => /\.c?js$/.test(name));
  const hash = createHash("sha1");
  for (const file of [TGIT_COMMAND, ...bundles.sort().map((name) => path.join(dist, name))])
    hash.update(fs.readFileSync(file));
  return hash.digest("hex").slice(0, 12);
}

export function readResults(file: string): Results | undefined {
  return fs.existsSync(file) ? (JSON.parse(fs.readFileSync(file, "utf8")) as Results) : undefined;
}

/** The results in `file`, to be added to. Those taken under other conditions are put aside. */
export function continueResults(file: string, conditions: Conditions): Results {
  const earlier = readResults(file);
  if (!earlier) return { conditions, rows: {} };
  const changed = Object.keys(conditions).filter((name) => conditions[name] !== earlier.conditions[name]);
  if (changed.length === 0) return earlier;
  fs.renameSync(file, `${file}.old`);
  console.error(`Starting anew, as this has changed: ${changed.join(", ")}. The earlier results are in ${file}.old`);
  return { conditions, rows: {} };
}

/** Milliseconds, or seconds where those read better. */
export function timeText(ms: number): string {
  return ms < 10_000 ? `${figure(ms)} ms` : `${figure(ms / 1000)} s`;
}
