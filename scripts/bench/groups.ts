import { CHECKPOINT_ROWS } from "./checkpoint-rows.ts";
import { daemonRows, restRow } from "./daemon-rows.ts";
import { DAY_ROW, SCALAR_DAY_ROW } from "./day-rows.ts";
import { LOAD_ROWS } from "./load-rows.ts";
import { readRows } from "./read-rows.ts";
import type { Row } from "./row.ts";
import { SHAPE_ROWS } from "./shape-rows.ts";
import { STAGING_ROWS } from "./staging-rows.ts";
import { STATUS_ROWS, TENFOLD_STATUS_ROW } from "./status-rows.ts";
import { TOOL_ROWS } from "./tool-rows.ts";
import { HOOK_ROWS, writeRows } from "./write-rows.ts";

/** Rows that share a table, and that `--group` selects together. */
export interface Group {
  readonly name: string;
  readonly heading: string;
  readonly rows: readonly Row[];
}

const TENFOLD_ROWS = [TENFOLD_STATUS_ROW, ...readRows(true), restRow(true), ...writeRows(true)].map((row): Row => {
  return { ...row, title: `10x: ${row.title}`, tree: "tenfold", maxRounds: 3 };
});

export const GROUPS: readonly Group[] = [
  { name: "day", heading: "A day at the terminal", rows: [DAY_ROW, SCALAR_DAY_ROW] },
  { name: "reads", heading: "Status and other reads", rows: [...STATUS_ROWS, ...readRows(false)] },
  { name: "writes", heading: "Commands that write", rows: writeRows(false) },
  { name: "checkpoints", heading: "Checkpoints after one edit", rows: CHECKPOINT_ROWS },
  { name: "hooks", heading: "Long rebases with hooks", rows: HOOK_ROWS },
  { name: "tenfold", heading: "Ten times the files", rows: TENFOLD_ROWS },
  { name: "load", heading: "Status after other work", rows: [...STAGING_ROWS, ...LOAD_ROWS] },
  { name: "costs", heading: "The daemon and its clients", rows: [...daemonRows(), ...TOOL_ROWS] },
  { name: "shapes", heading: "Awkward repositories, each with files of its own", rows: SHAPE_ROWS },
];
