import { Contender, isAvailable, type Peers } from "./contenders.ts";
import { type Copy, resetCopies } from "./copy.ts";
import type { Fixture, Tree } from "./fixture.ts";
import { type RowResult, resultOf } from "./results.ts";
import type { Row, Stage } from "./row.ts";
import { enterScene, leaveScene } from "./scene.ts";

export type Setting = Omit<Stage, "contenders" | "flaws">;

/** The contenders that some rows need. */
export function contendersFor(rows: readonly Row[], fixtureOf: (tree: Tree) => Fixture, peers: Peers): Contender[] {
  const names = [...new Set(rows.flatMap((row) => row.contenders))].filter((name) => isAvailable(name, peers));
  return names.map((name) => new Contender(name, fixtureOf(name === "small" ? "given" : treeOf(rows)), peers));
}

export function treeOf(batch: readonly Row[]): Tree {
  return batch[0]?.tree ?? "given";
}

/** The rows of each tree and set-up. One copy serves for both set-ups, and rows with no contender meet no daemon. */
export function batches(rows: readonly Row[]): Row[][] {
  const keyOf = ({ tree = "given", setUp = "enabled", contenders }: Row): string =>
    contenders.length > 0 ? `${tree} ${setUp}` : "";
  return [...new Set(rows.map(keyOf))].map((key) => rows.filter((row) => keyOf(row) === key));
}

/** Starts the contenders, measures one batch of rows, and stops them. */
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
    const rounds = Math.min(setting.rounds, row.maxRounds ?? Infinity);
    const canRun = contenders.length > 0 || row.contenders.length === 0;
    const samples = canRun ? await row.measure({ ...setting, rounds, contenders, flaws }) : {};
    yield resultOf(row, samples, flaws, setting.fixture.fileCount);
    if (row.scene && !sharesScene(row, rows[at + 1])) await leaveScene(sceneCopies(row), row.scene);
    if (row.variant && !rows[at + 1]?.variant) await resetCopies(copies);
  }
  process.off("exit", stop);
  stop();
  for (const { copy } of all) copy.markTidy(true);
}
