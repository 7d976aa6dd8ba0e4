import { setTimeout as sleep } from "node:timers/promises";
import { checkedCommand, PORCELAIN } from "./checked-command.ts";
import { LABELS } from "./contenders.ts";
import { resetCopies } from "./copy.ts";
import { interleave, trialsOf } from "./interleave.ts";
import type { Row } from "./row.ts";
import { fileToEdit } from "./status-rows.ts";
import { faster, within } from "./targets.ts";

const PAUSE_MS = 250;

/** The daemon must read the index that another program wrote. */
function statusAfterCommit(pauseMs: number): Row {
  return {
    title: `status ${pauseMs === 0 ? "straight" : `${pauseMs} ms`} after a commit by Git itself`,
    contenders: ["tgit", "peer"],
    targets: [pauseMs === 0 ? within(1, LABELS.peer) : faster(10, LABELS.peer)],
    async measure(stage) {
      const ask = checkedCommand(stage, PORCELAIN);
      const trials = trialsOf(stage, async (contender) => {
        contender.copy.edit(fileToEdit(contender));
        await ask(contender, "edited");
        contender.copy.git("commit", "-q", "-a", "-m", "edit");
        if (pauseMs > 0) await sleep(pauseMs);
        return ask(contender, "done");
      });
      const samples = await interleave(trials, stage.rounds, { ms: 0 });
      await resetCopies(stage.contenders.map(({ copy }) => copy));
      return samples;
    },
  };
}

export const STAGING_ROWS: readonly Row[] = [0, PAUSE_MS].map(statusAfterCommit);
