import { expect, test } from "vitest";
import { memoryTrend } from "../../scripts/soak/memory-trend.ts";
import { Random } from "../../scripts/soak/random.ts";
import { Writer } from "../../scripts/soak/writer.ts";
import { Sandbox } from "../support/sandbox.ts";
import { bundleScript } from "./script.ts";

test.skipIf(process.platform !== "linux")("a short soak injects its faults and finds nothing stale", async () => {
  const options = ["--minutes", "0.04", "--clients", "3", "--faults", "2", "--files", "30", "--seed", "1"];
  const { status, stdout, stderr } = new Sandbox().run(process.execPath, [
    await bundleScript("soak/main.ts"),
    ...options,
  ]);
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(/^\| faults \| 2 \(/m);
  expect(stdout).toMatch(/^\| answered by the daemon \| [1-9]/m);
  expect(stdout).toContain("| stale answers | 0 |");
});

test("what a writer expects is what Git finds", () => {
  const repository = new Sandbox().repository();
  const writer = new Writer(repository.path, "writer", new Random(1, 1));
  for (let round = 0; round < 12; round++) {
    for (let step = 0; step < 40; step++) writer.step();
    const records = repository.git("status", "--porcelain", "-uall").split("\n").slice(0, -1);
    expect(writer.expectedStatus()).toEqual(records.sort());
    if (round % 2 === 1) continue;
    repository.commit();
    writer.committed();
  }
});

test("memory is judged on the last daemon, after its warm-up", () => {
  const life = (pid, megabytesAt) =>
    Array.from({ length: 40 }, (_, at) => ({ pid, seconds: at * 15, megabytes: megabytesAt(at) }));
  const [rising, level] = [life(1, (at) => 60 + at), life(2, (at) => 60 + Math.min(at, 10) * 3)];
  expect(memoryTrend([...rising, ...level]).verdict).toBe("levels off");
  expect(memoryTrend([...level, ...rising]).verdict).toBe("grows");
  expect(memoryTrend([...level, ...rising.slice(0, 5)]).verdict).toBe("too short to judge");
});
