import { Command } from "commander";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { messageOf } from "../../protocol/errors.ts";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { parseAmount, parseCount, runScript } from "../lab/command-line.ts";
import { enterWorkspace } from "../lab/workspace.ts";
import { memoryTrend } from "./memory-trend.ts";
import { progressLine, soakReport } from "./report.ts";
import { Soak, type SoakOptions } from "./soak.ts";

const options = new Command("npm run soak --")
  .description("Write and ask at full speed while the daemon is killed, frozen and overflowed; check every answer.")
  .option("--minutes <number>", "how long to run", parseAmount, 30)
  .option("--clients <count>", "clients, each of which writes and asks", parseCount, 32)
  .option("--faults <count>", "faults to inject over the whole run", (text) => Math.floor(parseAmount(text)), 120)
  .option("--files <count>", "files in the repository besides the clients' own", parseCount, 2000)
  .option(
    "--seed <number>",
    "repeats a run's operations and faults, though not its timing",
    parseCount,
    Date.now() % 1e9,
  )
  .parse()
  .opts<SoakOptions>();

runScript("soak", async () => {
  if (process.platform !== "linux") throw new Error("the soak overflows inotify and reads /proc, so it needs Linux");
  const root = enterWorkspace();
  const worktree = `${root}/repository`;
  let failed = false;
  process.on("exit", () => {
    spawnSync(TGIT_COMMAND, ["fsmonitor--daemon", "stop"], { cwd: worktree });
    if (failed) console.error(`The soak failed. Its repository is kept in ${worktree}`);
    else fs.rmSync(root, { recursive: true, force: true, maxRetries: 5 });
  });

  console.log(`Seed ${options.seed}, ${options.clients} clients.\n`);
  const soak = new Soak(worktree, options);
  const { tally } = soak;
  await soak.run(() => console.error(progressLine(tally))).catch((error) => tally.fail("error", messageOf(error)));
  const trend = memoryTrend(tally.memory);
  if (trend.verdict === "grows") tally.fail("memory growth", trend.detail);
  console.log(soakReport(tally, trend));
  failed = tally.failures.total() > 0;
  return failed ? 1 : 0;
});
