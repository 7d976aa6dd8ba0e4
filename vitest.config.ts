import fs from "node:fs";
import os from "node:os";
import { defineConfig } from "vitest/config";

/** Random play. Each command plays them, at a length of its own. */
const MODELS = ["test/model/*.test.ts", "test/twin/*.test.ts"];

/** What only `npm run test:long` runs. A new suite belongs to `npm test` until it is named here. */
const LONG = [
  // Stopping a write at each step, and the other mishaps of a write.
  "test/daemon/writing/crash/*.test.ts",
  // What goes wrong around the daemon: kills, limits, full disks, and a Git that is misled.
  "test/faults/*.test.ts",
  "test/client/control/{daemon-life,few-daemons}.test.ts",
  "test/daemon/server/exit.test.ts",
  "test/daemon/other-index/mishaps.test.ts",
  // Long tables of cases, and checks that wait for a scan or for a flood of events.
  "test/daemon/other-index/checkpoints.test.ts",
  "test/daemon/writing/{readings,sparse-checkout}.test.ts",
  "test/daemon/monitor/churn.test.ts",
  "test/daemon/status/audit.test.ts",
  // The imitation of macOS.
  "test/platforms/{fs-events,macos}.test.ts",
  "test/daemon/backend/batching.test.ts",
  "test/model/fs-events.test.ts",
  // Whole programs of others and of our own: package managers, hook managers, shells, the benchmark and the soak.
  "test/client/setup/install.test.ts",
  "test/daemon/writing/{hook-managers,libgit2}.test.ts",
  "test/client/doctor/self-test.test.ts",
  "test/client/commands/shells.test.ts",
  "test/scripts/{bench,soak}.test.ts",
];

/**
 * What `npm run test:git` repeats: the suites that hold tgit against Git's output, files or order of steps. Those that
 * need a recent Git, such as scalar's, have already run with `PEER_GIT`.
 */
const DEPENDENT_ON_GIT = [
  "test/model/{model,moving-head}.test.ts",
  "test/twin/*.test.ts",
  "test/daemon/{commands,git,narrowing,other-index,writing}/*.test.ts",
  "test/daemon/writing/crash/{damage,every-step,programs,saves}.test.ts",
  "test/daemon/status/{forms,repositories,settings}.test.ts",
  "test/daemon/monitor/queries.test.ts",
  "test/faults/{lent-monitor,misled-git,private-index,refresh,trusted-hook}.test.ts",
  "test/protocol/global-options.test.ts",
  "test/docs/guide.test.ts",
];

const TMPFS_MAGIC = 0x01021994;

/** A tmpfs that has room and can hold programs, which that of a container often cannot. */
function memoryDirectory(): string | undefined {
  const directory = "/dev/shm";
  if (process.platform !== "linux" || !fs.existsSync(directory)) return undefined;
  const { type, bavail, bsize } = fs.statfsSync(directory);
  const forbidsPrograms = /^\S+ \/dev\/shm \S+ \S*\bnoexec\b/m.test(fs.readFileSync("/proc/mounts", "utf8"));
  return type === TMPFS_MAGIC && bavail * bsize > 2 ** 31 && !forbidsPrograms ? directory : undefined;
}

interface Command {
  readonly include?: string[];
  readonly exclude?: string[];
  /** Defaults, which the environment overrides. */
  readonly env?: Record<string, string | undefined>;
}

const SHORT_RUNS = { MODEL_STEPS: "60", MODEL_BURSTS: "20", MODEL_MOVES: "12", TWIN_STEPS: "25" };

/** By vitest's mode. The long one works on disk, which reuses inode numbers at once, as a tmpfs does not. */
const COMMANDS: Readonly<Record<string, Command>> = {
  short: { exclude: LONG, env: { ...SHORT_RUNS, TGIT_TEST_DIR: memoryDirectory() } },
  long: { include: [...MODELS, ...LONG, "test/daemon/backend/contract.test.ts"] },
  git: {
    include: DEPENDENT_ON_GIT,
    exclude: ["test/daemon/commands/sparse-index.test.ts"],
    env: { ...SHORT_RUNS, MODEL_STEPS: "150", TWIN_STEPS: "60", TGIT_TEST_DIR: memoryDirectory() },
  },
};

export default defineConfig(({ mode }) => {
  const { include = ["test/**/*.test.ts"], exclude = [], env = {} } = COMMANDS[mode] ?? {};
  return {
    test: {
      include,
      exclude,
      env: Object.fromEntries(Object.entries(env).filter(([name, value]) => value && !(name in process.env))),
      // Tests run real processes and count work; the limit is only there to end a hang.
      testTimeout: 120_000,
      hookTimeout: 120_000,
      expect: { poll: { timeout: 100_000 } },
      // One more than there are cores, as some tests wait for a deadline of the daemon's or for the next second.
      maxWorkers: os.availableParallelism() + 1,
    },
  };
});
