import type { Stopwatch } from "../lab/stopwatch.ts";
import type { Contender, ContenderName, Peers, SetUp } from "./contenders.ts";
import type { Fixture, Tree, Variant } from "./fixture.ts";
import type { Scene } from "./scene.ts";

/** What a row measures with. */
export interface Stage {
  /** The row's contenders that this machine has, started and settled. */
  readonly contenders: readonly Contender[];
  readonly fixture: Fixture;
  readonly peers: Peers;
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

/** By the label of what was measured: the samples of each round. */
export type Samples = Record<string, number[][]>;

export interface Series {
  readonly samples: readonly (readonly number[])[];
  /** One value for each round: the median of its samples, or for a day the sum of its lines. */
  readonly rounds: readonly number[];
}

export interface Target {
  readonly text: string;
  /** The labels of the series that `judge` is given. The first is what is judged. */
  readonly labels: readonly string[];
  readonly judge: (...series: Series[]) => { measured: string; met: boolean };
}

/** One line of the benchmark's table. It leaves the copies as it found them. */
export interface Row {
  readonly title: string;
  readonly contenders: readonly ContenderName[];
  /** "given" unless given. */
  readonly tree?: Tree;
  /** "enabled" unless given. */
  readonly setUp?: SetUp;
  readonly variant?: Variant;
  readonly scene?: Scene;
  /** For a row whose rounds take long. */
  readonly maxRounds?: number;
  /** Milliseconds unless given. */
  readonly unit?: string;
  /** For a day: the command line of each of a round's samples. */
  readonly lines?: readonly string[];
  /** Where the chart shows it. */
  readonly bar?: { readonly panel: "Reads" | "Writes" | "A day at the terminal"; readonly label: string } | undefined;
  readonly targets: readonly Target[];
  readonly measure: (stage: Stage) => Promise<Samples>;
}

/** The tgit contender, for a row that names it. */
export function tgitOf({ contenders }: Stage): Contender {
  return contenders.find(({ name }) => name === "tgit")!;
}
