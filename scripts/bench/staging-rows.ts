import { setTimeout as sleep } from "node:timers/promises";
import { checkedCommand, PORCELAIN } from "./checked-command.ts";
import { LABELS } from "./contenders.ts";
import { resetCopies } from "./copy.ts";
import { interleave, trialsOf } from "./interleave.ts";
import type { Row } from "./row.ts";
import { fileToEdit } from "./status-rows.ts";
import { faster, within } from "./targets.ts";

const PAUSE_MS = 250;

function statusAfter(command: "add" | "commit", pauseMs: number): Row {
  return {
    title: `status --porcelain ${pauseMs === 0 ? "straight" : `${pauseMs} ms`} after git ${command}`,
    contenders: ["tgit", "peer"],
    targets: [pauseMs === 0 ? within(1, LABELS.peer) : faster(10, LABELS.peer)],
    async measure(stage) {
      const ask = checkedCommand(stage, PORCELAIN);
      const trials = trialsOf(stage, async (contender) => {
        const { copy } = contender;
        copy.edit(fileToEdit(contender));
        await ask(contender, "edited");
        copy.git(...(command === "add" ? ["add", "-u"] : ["commit", "-q", "-a", "-m", "edit"]));
        if (pauseMs > 0) await sleep(pauseMs);
        return ask(contender, "done");
      });
      if (command === "add") {
        // With the file staged already, every later edit and add gives the same two answers.
        for (const contender of stage.contenders) {
          contender.copy.edit(fileToEdit(contender));
          contender.copy.git("add", "-u");
        }
      }
      const samples = await interleave(trials, Math.ceil(stage.rounds / 2), 0);
      await resetCopies(stage.contenders.map(({ copy }) => copy));
      return samples;
    },
  };
}

export const STAGING_ROWS: readonly Row[] = [0, PAUSE_MS].flatMap((pauseMs) => [
  statusAfter("add", pauseMs),
  statusAfter("commit", pauseMs),
]);
