import type { Stopwatch } from "../lab/stopwatch.ts";
import { Contender, isAvailable, type Peers } from "./contenders.ts";
import { type Copy, resetCopies } from "./copy.ts";
import { daemonRows } from "./daemon-rows.ts";
import type { Fixture } from "./fixture.ts";
import { loadRows } from "./load-rows.ts";
import { harderReadRows, readRows } from "./read-rows.ts";
import { type RowResult, resultOf } from "./results.ts";
import type { Row } from "./row.ts";
import { enterScene, leaveScene } from "./scene.ts";
import { STAGING_ROWS } from "./staging-rows.ts";
import { everydayRows, formRows, SOCKET_ROW } from "./status-rows.ts";
import { TOOL_ROWS } from "./tool-rows.ts";
import { WEEK_ROW } from "./week-row.ts";
import { LENT_ROWS, scanRows, writeRows } from "./write-rows.ts";
import { SHAPE_ROWS } from "./shape-rows.ts";

export interface Setting {
  readonly peers: Peers;
  readonly time: Stopwatch;
  readonly rounds: number;
  readonly restSeconds: number;
  readonly scratch: string;
}

export function rowsFor(fixture: Fixture): Row[] {
  const rows = [...formRows(false), SOCKET_ROW, ...TOOL_ROWS, ...everydayRows()];
  return [
    ...rows,
    ...readRows(false),
    ...harderReadRows(),
    ...STAGING_ROWS,
    ...scanRows("enabled"),
    ...loadRows(fixture),
    ...daemonRows(false),
    ...writeRows(false),
    ...LENT_ROWS,
    WEEK_ROW,
    ...scanRows("global"),
    ...SHAPE_ROWS,
  ];
}

export function tenfoldRows(): Row[] {
  return [...formRows(true), ...readRows(true), ...daemonRows(true), ...writeRows(true)].map((row) => ({
    ...row,
    title: `10x: ${row.title}`,
  }));
}

/** The contenders that some rows need. `small` is the fixture of which `fixture` may be ten copies. */
export function contendersFor(rows: readonly Row[], fixture: Fixture, small: Fixture, peers: Peers): Contender[] {
  const names = [...new Set(rows.flatMap((row) => row.contenders))].filter((name) => isAvailable(name, peers));
  return names.map((name) => new Contender(name, name === "small" ? small : fixture, peers));
}

/** The rows of each set-up. One copy serves for both, so they take turns. */
export function bySetUp(rows: readonly Row[]): Row[][] {
  const groups = [rows.filter(({ setUp }) => setUp !== "global"), rows.filter(({ setUp }) => setUp === "global")];
  return groups.filter(({ length }) => length > 0);
}

/** Starts the contenders, measures rows of one set-up, and stops them. */
export async function* runRows(rows: readonly Row[], all: Contender[], setting: Setting): AsyncGenerator<RowResult> {
  const stop = (): void => all.forEach((contender) => contender.stop());
  process.prependListener("exit", stop);
  for (const contender of all) await contender.start(setting.scratch, rows[0]?.setUp ?? "enabled");
  const sharesScene = (row: Row, other?: Row): boolean => row.scene === other?.scene && row.variant === other?.variant;
  const sceneCopies = (row: Row): Copy[] => {
    const names = rows.filter((other) => sharesScene(row, other)).flatMap(({ contenders }) => contenders);
    return all.filter(({ name }) => names.includes(name)).map(({ copy }) => copy);
  };
  for (const [at, row] of rows.entries()) {
    const contenders = row.contenders.flatMap((wanted) => all.filter(({ name }) => name === wanted));
    const copies = contenders.map(({ copy }) => copy);
    const flaws = { wrong: new Set<string>(), handOffs: new Set<string>() };
    if (row.variant && row.variant !== rows[at - 1]?.variant) await resetCopies(copies, row.variant);
    if (row.scene && !sharesScene(row, rows[at - 1])) await enterScene(sceneCopies(row), row.scene);
    const canRun = contenders.length > 0 || row.contenders.length === 0;
    const samples = canRun ? await row.measure({ ...setting, contenders, flaws }) : {};
    yield resultOf(row, samples, flaws, all[0]?.copy.fixture.fileCount);
    if (row.scene && !sharesScene(row, rows[at + 1])) await leaveScene(sceneCopies(row), row.scene);
    if (row.variant && !rows[at + 1]?.variant) await resetCopies(copies);
  }
  process.off("exit", stop);
  stop();
  for (const { copy } of all) copy.markTidy(true);
}
