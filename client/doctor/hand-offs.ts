import type { DaemonInfo, Incident, WaitRecord, WorkCounts } from "../../protocol/wire/calls.ts";
import { HAND_OFF_CODES } from "../../protocol/wire/hand-off-codes.ts";
import { count, type Finding, note, ok } from "./finding.ts";
import { lastTime } from "./rescans.ts";

const MOST_NAMED = 8;

const NO_STEP = "No setting avoids this: tgit leaves that work to Git.";

/** A daemon of an earlier release counts only the whole. */
type AnswerCounts = Pick<WorkCounts, "answers"> & Partial<WorkCounts>;

/** Less than this in all is no wait that anyone has noticed. */
const NOTICED_MS = 500;

/** Their options choose what is shown. Those of the other commands, such as `--continue`, are what the user wants done. */
const SHOWING_COMMANDS = /^(status|diff(-\w+)?|ls-files|describe|show|cat-file|check-\w+)$/;

interface Circumstances {
  readonly waits?: WaitRecord | undefined;
  /** Whether a large folder is neither tracked nor ignored, as a build's is. */
  readonly hasLargeFolder?: boolean;
  readonly now?: number;
}

/** How much went to Git, if that was most of the wait, or else most of the commands. */
export function describeGitsShare({
  work,
  waits,
}: { work: AnswerCounts } & Pick<DaemonInfo, "waits">): string | undefined {
  const { answers, handOffs = 0 } = work;
  const { answeredMs = 0, handedOffMs = 0 } = waits ?? {};
  if (handedOffMs >= NOTICED_MS && handedOffMs > answeredMs)
    return `hand-offs took ${seconds(handedOffMs)} of the ${seconds(answeredMs + handedOffMs)} that the daemon saw you wait`;
  return handOffs > answers ? `${handOffs} of ${count(answers + handOffs, "command")} went to Git` : undefined;
}

/** A hand-off is never a problem in itself: its lasting causes have checks of their own. */
export function checkHandOffs(
  handOffs: readonly Incident[],
  work: AnswerCounts,
  { waits, hasLargeFolder = false, now = Date.now() }: Circumstances = {},
): Finding[] {
  const { answers, narrowed = 0, planned = 0, handOffs: total = 0 } = work;
  const ways = `${answers - narrowed - planned} from memory, ${narrowed} by Git on a narrowed index, ${count(planned, "planned add")}`;
  const summary = `The daemon has answered ${count(answers, "command")}${answers > 0 ? ` (${ways})` : ""} and handed ${total || "none"} to Git.`;
  const costliest = handOffs.toSorted((a, b) => tenths(b.ms) - tenths(a.ms) || b.count - a.count).slice(0, MOST_NAMED);
  const unnamed = costliest.reduce((left, incident) => left - incident.count, total);
  return [
    (describeGitsShare({ work, waits }) ? note : ok)("hand-offs", summary),
    ...costliest.map((incident, at) => {
      const { command, code, reason } = incident;
      const which =
        count(incident.count, "hand-off") + (command ? ` of '${command}'` : "") + (code ? ` (${code})` : "");
      const time = tenths(incident.ms) > 0 ? `, ${seconds(incident.ms!)} or more in all` : "";
      const step = nextStep(incident, hasLargeFolder, at === 0);
      return note("hand-offs", `${which}${time}, ${lastTime(incident, now)}: ${reason}`, step);
    }),
    ...(unnamed > 0
      ? [note("hand-offs", `${count(unnamed, "rarer hand-off")}; 'tgit doctor --json' lists them.`)]
      : []),
  ];
}

function tenths(ms = 0): number {
  return Math.floor(ms / 100);
}

function seconds(ms: number): string {
  return `${(tenths(ms) / 10).toFixed(1)} s`;
}

function nextStep({ code, command = "" }: Incident, hasLargeFolder: boolean, isFirst: boolean): string | undefined {
  // An older daemon gives no code, and a newer one may have codes that this client has not heard of.
  if (code === undefined || !Object.hasOwn(HAND_OFF_CODES, code)) return undefined;
  if (code === "busy" && hasLargeFolder)
    return "If a build writes to a folder that is named above, ignore that folder.";
  const step = code === "option" && !SHOWING_COMMANDS.test(command) ? undefined : HAND_OFF_CODES[code];
  return step ?? (isFirst ? NO_STEP : undefined);
}
