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

/** The suites whose results no version of Git can change. `npm run test:git` runs all others, and so every new one. */
const INDEPENDENT_OF_GIT = [
  "test/client/answer/{endings,hand-off-codes,replies}.test.ts",
  "test/client/commands/{completion,manual,shells}.test.ts",
  "test/client/setup/{install,windows-launcher}.test.ts",
  "test/client/watch/*.test.ts",
  "test/daemon/backend/*.test.ts",
  "test/daemon/monitor/{churn,journal,tokens}.test.ts",
  "test/daemon/server/{channel,exit}.test.ts",
  "test/daemon/status/{audit-budget,scan-rest}.test.ts",
  "test/docs/links.test.ts",
  "test/model/{bursts,fs-events}.test.ts",
  "test/platforms/{fs-events,windows}.test.ts",
  "test/protocol/{framing,is-listening,messages}.test.ts",
  "test/scripts/*.test.ts",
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

/** By vitest's mode. Only the short one works in memory: a disk reuses inode numbers at once, and a tmpfs does not. */
const COMMANDS: Readonly<Record<string, Command>> = {
  short: {
    exclude: LONG,
    env: {
      MODEL_STEPS: "60",
      MODEL_BURSTS: "20",
      MODEL_MOVES: "12",
      TWIN_STEPS: "25",
      TGIT_TEST_DIR: memoryDirectory(),
    },
  },
  long: { include: [...MODELS, ...LONG, "test/daemon/backend/contract.test.ts"] },
  git: { exclude: INDEPENDENT_OF_GIT, env: { MODEL_STEPS: "200" } },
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
