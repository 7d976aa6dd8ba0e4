import { TRACE } from "../../protocol/wire/trace.ts";
import { noteHandOff } from "./checked-command.ts";
import { LABELS } from "./contenders.ts";
import { measureWork } from "./desk.ts";
import type { Turns } from "./interleave.ts";
import type { Row } from "./row.ts";
import { faster, within } from "./targets.ts";
import { BRIEF, rebaseWithHooks, REWRITING, type Write } from "./writes.ts";

/** With `way`, tgit's trace must name it. */
function measure({ setUp, prepare }: Write, turns: Turns, way?: string): Row["measure"] {
  return (stage) =>
    measureWork(stage, turns, {
      setUp,
      async run(desk) {
        const command = await prepare(desk);
        // As a prompt or an editor would. A monitor is then up to date, and a scan has nothing to gain.
        if (desk.contender.name !== "git") await desk.git("status");
        const { ms, stderr } = await desk.time({ ...command, env: way ? { TGIT_TRACE: "1" } : {} });
        if (way && desk.contender.name === "tgit" && !stderr.includes(way))
          noteHandOff(stage, /tgit: .*\n/.exec(stderr)?.[0] ?? "", way);
        return ms;
      },
    });
}

/** The commands that run on a private index. */
export function writeRows(tenfold: boolean): Row[] {
  return [...BRIEF, ...REWRITING].map((write) => {
    const isBrief = BRIEF.includes(write);
    return {
      title: write.title,
      setUp: "global",
      contenders: ["tgit", "peer"],
      bar: { panel: "Writes", label: `git ${write.title}` },
      targets: [faster(tenfold ? 3 : isBrief ? 2.5 : 4, LABELS.peer)],
      // One late wake-up is a large part of a brief command, so its round is the median of three.
      measure: measure(write, { perRound: isBrief && !tenfold ? 3 : 1 }, TRACE.WRITTEN),
    };
  });
}

/** All five are run by a rebase, the first two for each commit. */
const FIVE_HOOKS = ["prepare-commit-msg", "post-commit", "post-checkout", "pre-rebase", "post-rewrite"];
const LONG_REBASE = rebaseWithHooks("rebase of 400 commits with five empty hooks", 400, FIVE_HOOKS);
const WATCHED_REBASE = rebaseWithHooks("rebase of 50 commits with a reference-transaction hook", 50, [
  "reference-transaction",
]);

/** tgit may hand these off. Each run is hundreds of steps, so it needs no warming up and few rounds. */
function hookRow(write: Write, tree: "given" | "modest", maxRounds: number): Row {
  return {
    title: `${write.title}${tree === "modest" ? ", on 10,000 files" : ""}`,
    tree,
    setUp: "global",
    contenders: ["tgit", "git"],
    maxRounds,
    targets: [within(1.25, LABELS.git)],
    measure: measure(write, { warmUp: false }),
  };
}

export const HOOK_ROWS: readonly Row[] = [
  hookRow(LONG_REBASE, "given", 1),
  hookRow(WATCHED_REBASE, "given", 2),
  hookRow(LONG_REBASE, "modest", 2),
  hookRow(WATCHED_REBASE, "modest", 3),
];
