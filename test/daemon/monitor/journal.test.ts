import fc from "fast-check";
import { expect, test } from "vitest";
import { Journal, MAX_JOURNAL_PATHS } from "../../../daemon/monitor/journal.ts";

test("every token gives exactly the paths recorded after it", () => {
  const changes = fc.array(fc.nat(20).map(String), { maxLength: 30_000, size: "max" });
  const property = fc.property(changes, (paths) => {
    const journal = new Journal();
    const tokens = paths.map((path) => [journal.token, journal.record(path)][0]);
    for (let at = 0; at < paths.length; at += 997) {
      expect(journal.since(tokens[at]).toSorted()).toEqual([...new Set(paths.slice(at))].sort());
      expect(new Set(journal.logSince(tokens[at]))).toEqual(new Set(paths.slice(at)));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 10 });
});

test("past its limit, old tokens mean a rescan and recent ones still work", () => {
  const journal = new Journal();
  const old = journal.token;
  for (let n = 0; n < MAX_JOURNAL_PATHS; n++) journal.record(`file${n}`);
  const recent = journal.token;
  journal.record("last");
  expect(journal.since(old)).toBe("journal-full");
  expect(journal.since(recent)).toEqual(["last"]);
});

test("a token from before a reset, from another journal, or from the future means a rescan", () => {
  const journal = new Journal();
  const before = journal.token;
  journal.reset("overflow");
  expect(journal.since(before)).toBe("overflow");
  expect(journal.since(new Journal().token)).toBe("foreign-token");
  expect(journal.since({ ...journal.token, sequence: 1 })).toBe("foreign-token");
});
