import type { Stopwatch } from "../lab/stopwatch.ts";
import type { Contender, ContenderName, SetUp } from "./contenders.ts";
import type { Variant } from "./fixture.ts";
import type { Scene } from "./scene.ts";

/** What a row measures with. */
export interface Stage {
  /** The row's contenders that this machine has, started and settled. */
  readonly contenders: readonly Contender[];
  readonly time: Stopwatch;
  readonly rounds: number;
  readonly restSeconds: number;
  readonly scratch: string;
  /** Collects what makes this row's figures worthless. */
  readonly flaws: Flaws;
}

export interface Flaws {
  /** Outputs that were not a scanning Git's. */
  readonly wrong: Set<string>;
  /** Why Git, in another way than the row expects, gave tgit's answer. */
  readonly handOffs: Set<string>;
}

/** Samples by the label of what was measured. */
export type Samples = Record<string, number[]>;

export interface Target {
  readonly text: string;
  /** Undefined if something that it compares was not measured. */
  readonly judge: (samples: Samples) => { measured: string; met: boolean } | undefined;
}

/** One line of the benchmark's table. It leaves the copies as it found them. */
export interface Row {
  readonly title: string;
  readonly contenders: readonly ContenderName[];
  /** "enabled" unless given. */
  readonly setUp?: SetUp;
  readonly variant?: Variant;
  readonly scene?: Scene;
  /** Milliseconds unless given. */
  readonly unit?: string;
  readonly charted?: boolean;
  /** Its name in the chart of a working day. */
  readonly day?: string | undefined;
  readonly targets: readonly Target[];
  readonly measure: (stage: Stage) => Promise<Samples>;
}

/** The tgit contender, for a row that names it. */
export function tgitOf({ contenders }: Stage): Contender {
  return contenders.find(({ name }) => name === "tgit")!;
}
