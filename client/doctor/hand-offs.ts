import type { Incident, WorkCounts } from "../../protocol/wire/calls.ts";
import { HAND_OFF_CODES } from "../../protocol/wire/hand-off-codes.ts";
import { count, type Finding, note, ok } from "./finding.ts";
import { lastTime } from "./rescans.ts";

const MOST_NAMED = 8;

const NO_STEP = "No setting avoids this: tgit leaves that work to Git.";

/** A daemon of an earlier release counts only the whole. */
type AnswerCounts = Pick<WorkCounts, "answers"> & Partial<WorkCounts>;

export function isMostlyHandedOff({ answers, handOffs = 0 }: AnswerCounts): boolean {
  return handOffs > answers;
}

/** A hand-off is never a problem in itself: its lasting causes have checks of their own. */
export function checkHandOffs(handOffs: readonly Incident[], work: AnswerCounts, now = Date.now()): Finding[] {
  const { answers, narrowed = 0, planned = 0, handOffs: total = 0 } = work;
  const ways = `${answers - narrowed - planned} from memory, ${narrowed} by Git on a narrowed index, ${count(planned, "planned add")}`;
  const summary = `The daemon has answered ${count(answers, "command")}${answers > 0 ? ` (${ways})` : ""} and handed ${total || "none"} to Git.`;
  const commonest = handOffs.toSorted((a, b) => b.count - a.count).slice(0, MOST_NAMED);
  const unnamed = commonest.reduce((left, incident) => left - incident.count, total);
  return [
    (isMostlyHandedOff(work) ? note : ok)("hand-offs", summary),
    ...commonest.map((incident, at) => {
      const { command, code, reason } = incident;
      const which =
        count(incident.count, "hand-off") + (command ? ` of '${command}'` : "") + (code ? ` (${code})` : "");
      return note("hand-offs", `${which}, ${lastTime(incident, now)}: ${reason}`, nextStep(incident, at === 0));
    }),
    ...(unnamed > 0
      ? [note("hand-offs", `${count(unnamed, "rarer hand-off")}; 'tgit doctor --json' lists them.`)]
      : []),
  ];
}

function nextStep({ code }: Incident, isCommonest: boolean): string | undefined {
  // An older daemon gives no code, and a newer one may have codes that this client has not heard of.
  if (code === undefined || !Object.hasOwn(HAND_OFF_CODES, code)) return undefined;
  return HAND_OFF_CODES[code] ?? (isCommonest ? NO_STEP : undefined);
}
