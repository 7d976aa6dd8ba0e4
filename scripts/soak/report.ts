import { figure } from "../lab/statistics.ts";
import type { MemoryTrend } from "./memory-trend.ts";
import type { Counter, Tally } from "./tally.ts";

const MEMORY_LINES = 20;

function breakdown(counter: Counter): string {
  const parts = [...counter].sort((a, b) => b[1] - a[1]).map(([name, count]) => `${name}: ${figure(count)}`);
  return parts.length === 0 ? "0" : `${figure(counter.total())} (${parts.join("; ")})`;
}

export function progressLine(tally: Tally): string {
  const counts = { operations: tally.operations, questions: tally.questions.total(), faults: tally.faults.total() };
  const parts = Object.entries({ ...counts, failures: tally.failures.total() });
  const memory = `${figure(tally.memory.at(-1)?.megabytes ?? 0)} MB`;
  return `${Math.round(tally.seconds())} s: ${parts.map(([name, count]) => `${figure(count)} ${name}`).join(", ")}, ${memory}`;
}

/** Markdown. */
export function soakReport(tally: Tally, trend: MemoryTrend): string {
  const share = (100 * tally.answered.total()) / (tally.answered.total() + tally.unanswered.total());
  const facts = {
    minutes: figure(tally.seconds() / 60),
    "file operations": figure(tally.operations),
    questions: breakdown(tally.questions),
    "answered by the daemon": `${figure(share)}% of those put to tgit`,
    "handed to Git, or rescans": breakdown(tally.unanswered),
    "Git's own failures amid the writes": breakdown(tally.gitErrors),
    "slowest answer": `${figure(tally.slowestMs)} ms`,
    faults: breakdown(tally.faults),
    "pauses with a whole comparison": figure(tally.pauses),
    "stale answers": figure(tally.failures.of("stale answer")),
    hangs: figure(tally.failures.of("hang")),
    "other errors": figure(tally.failures.of("error")),
    memory: `${trend.verdict}: ${trend.detail}`,
  };
  const step = Math.ceil(tally.memory.length / MEMORY_LINES);
  const samples = tally.memory.filter((_, at) => (tally.memory.length - 1 - at) % step === 0);
  return [
    "| soak | result |",
    "| --- | --- |",
    ...Object.entries(facts).map(([name, value]) => `| ${name} | ${value} |`),
    "",
    "| minute | daemon | resident MB |",
    "| ---: | ---: | ---: |",
    ...samples.map(({ seconds, pid, megabytes }) => `| ${figure(seconds / 60)} | ${pid} | ${figure(megabytes)} |`),
  ].join("\n");
}
