import { afterEach, expect, test, vi } from "vitest";
import { AuditBudget } from "../../../daemon/status/audit-budget.ts";

afterEach(() => vi.restoreAllMocks());

/** A budget on a clock that only the test moves. */
function budgetOnClock() {
  let now = 0;
  vi.spyOn(performance, "now").mockImplementation(() => now);
  let isPaid = false;
  const budget = new AuditBudget(
    () => false,
    () => (isPaid = true),
  );
  return {
    work: (ms) => budget.pace(() => false).around(() => (now += ms)),
    /** Whether the audit may go on for a client that comes after this pause. */
    hasCreditAfter: (ms) => {
      now += ms;
      isPaid = false;
      budget.noteClient();
      return isPaid;
    },
  };
}

test("the audit waits until its work is no more than 2% of the time", () => {
  const { work, hasCreditAfter } = budgetOnClock();
  work(40);
  expect(hasCreditAfter(1900)).toBe(false);
  expect(hasCreditAfter(100)).toBe(true);
});

test("a day without clients pays for less than a second of work", () => {
  const { work, hasCreditAfter } = budgetOnClock();
  expect(hasCreditAfter(86_400_000)).toBe(true);
  for (let step = 0; step < 1000; step++) work(1);
  expect(hasCreditAfter(0)).toBe(false);
});

test("a step during which the process stood still does not put the audit off", () => {
  const { work, hasCreditAfter } = budgetOnClock();
  work(600_000);
  expect(hasCreditAfter(0)).toBe(true);
});
