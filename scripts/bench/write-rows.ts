import { TRACE } from "../../protocol/wire/trace.ts";
import { noteHandOff } from "./checked-command.ts";
import { LABELS, type SetUp } from "./contenders.ts";
import { measureWork } from "./desk.ts";
import type { Row } from "./row.ts";
import { faster, within } from "./targets.ts";
import { INTERACTIVE, REWRITING, STAGING, SWITCHING, type Write } from "./writes.ts";

/** A Git with no monitor is slow, and the comparison with it is rough. */
const SCAN_ROUNDS_DIVISOR = 2;

/** With `way`, tgit's trace must name it. */
function measure({ setUp, prepare }: Write, { way = "", roundsDivisor = 1 } = {}): Row["measure"] {
  return (stage) =>
    measureWork(stage, Math.ceil(stage.rounds / roundsDivisor), {
      setUp,
      async run(desk) {
        const command = await prepare(desk);
        // As a prompt or an editor would. A monitor is then up to date, and a scan has nothing to gain.
        if (desk.contender.name !== "git") await desk.git("status");
        const { ms, stderr } = await desk.time({ ...command, env: { ...command.env, TGIT_TRACE: "1" } });
        if (way && desk.contender.name === "tgit" && !stderr.includes(way))
          noteHandOff(stage, /tgit: .*\n/.exec(stderr)?.[0] ?? "", way);
        return ms;
      },
    });
}

/** The commands that run on a private index. */
export function writeRows(tenfold: boolean): Row[] {
  return [...STAGING, ...SWITCHING, ...REWRITING].map((write) => ({
    title: `write: ${write.title}`,
    setUp: "global",
    contenders: ["tgit", "peer"],
    day: `git ${write.title}`,
    targets: [faster(tenfold ? 5 : REWRITING.includes(write) ? 6 : 3, LABELS.peer)],
    measure: measure(write, { way: TRACE.WRITTEN }),
  }));
}

export const LENT_ROWS: readonly Row[] = INTERACTIVE.map((write) => ({
  title: `lent: ${write.title}`,
  setUp: "global",
  contenders: ["tgit", "peer"],
  targets: [faster(0.8, LABELS.peer)],
  measure: measure(write),
}));

/** For a Git that gains little from a monitor: no set-up may make it slower. */
export function scanRows(setUp: SetUp): Row[] {
  return [SWITCHING[0]!, ...REWRITING, ...INTERACTIVE].map((write) => ({
    title: `no loss, ${setUp}: ${write.title}`,
    setUp,
    contenders: ["tgit", "git"],
    targets: [within(1.1, LABELS.git)],
    measure: measure(write, { roundsDivisor: SCAN_ROUNDS_DIVISOR }),
  }));
}
