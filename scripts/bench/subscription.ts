import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import parcel from "@parcel/watcher";
import { connect } from "../../client/library/index.ts";
import { TGIT_COMMAND } from "../../protocol/installation.ts";

const DIRECTORIES = 50;
const FILES_EACH = 20;
const WARM_UP_WRITES = 5;
/** A watcher that lost a write must fail the measurement, not hang it. */
const PATIENCE_MS = 10_000;

export interface SubscriptionWork {
  readonly writes?: number;
  /**
   * From one write's arrival to the next write. @parcel/watcher holds events for 50 ms, except for the first after
   * 500 ms of quiet, so a longer pause measures another thing.
   */
  readonly pauseMs?: number;
}

/** Calls `heard` with each changed path, and resolves, once it listens, with what stops it. */
type Watcher = (worktree: string, heard: (file: string) => void) => Promise<() => Promise<void>>;

const watchByTgit: Watcher = async (worktree, heard) => {
  const controller = new AbortController();
  const subscription = (await connect(worktree)).subscribe({ signal: controller.signal });
  await subscription.next();
  const reading = (async () => {
    for await (const { paths } of subscription) paths.forEach(heard);
  })();
  return () => {
    controller.abort();
    return reading;
  };
};

const watchByParcel: Watcher = async (worktree, heard) => {
  const listener: parcel.SubscribeCallback = (_, events) =>
    events.forEach((event) => heard(path.relative(worktree, event.path).replaceAll(path.sep, "/")));
  // Left to choose, it starts Watchman where that is installed.
  const backend = process.platform === "linux" ? "inotify" : undefined;
  const subscription = await parcel.subscribe(worktree, listener, { ignore: [".git"], backend });
  return () => subscription.unsubscribe();
};

const fileName = (index: number): string => `d${index % DIRECTORIES}/f${Math.floor(index / DIRECTORIES) % FILES_EACH}`;

async function medianDelay(watcher: Watcher, worktree: string, work: SubscriptionWork): Promise<number> {
  const { writes = 60, pauseMs = 20 } = work;
  let heard = (_file: string): void => {};
  const stop = await watcher(worktree, (file) => heard(file));
  const delays: number[] = [];
  let timer: NodeJS.Timeout | undefined;
  try {
    for (let index = 0; index < WARM_UP_WRITES + writes; index++) {
      await sleep(pauseMs);
      const name = fileName(index);
      const arrival = new Promise<number>((resolve, reject) => {
        heard = (file) => {
          if (file === name) resolve(performance.now());
        };
        timer = setTimeout(() => reject(new Error(`the write to ${name} never arrived`)), PATIENCE_MS);
      });
      const writtenAt = performance.now();
      fs.appendFileSync(path.join(worktree, name), "more\n");
      delays.push((await arrival) - writtenAt);
      clearTimeout(timer);
    }
  } finally {
    await stop();
  }
  return delays.slice(WARM_UP_WRITES).sort((a, b) => a - b)[Math.floor(writes / 2)]!;
}

function makeRepository(worktree: string): void {
  for (let index = 0; index < DIRECTORIES * FILES_EACH; index++) {
    const file = path.join(worktree, fileName(index));
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, `${index}\n`);
  }
  execFileSync("git", ["init", "--quiet", "--initial-branch=main"], { cwd: worktree });
  execFileSync("git", ["add", "--all"], { cwd: worktree });
}

/** The time from the start of a write to its arrival in this process, for the same writes under each watcher alone. */
export async function measureSubscription(
  work: SubscriptionWork = {},
): Promise<{ tgitMedianMs: number; parcelMedianMs: number }> {
  const root = fs.realpathSync.native(fs.mkdtempSync(path.join(os.tmpdir(), "tgit-bench-")));
  const worktree = path.join(root, "repo");
  // The library reads this process's environment, and passes it to the daemon.
  const ownEnvironment = process.env;
  const kept = Object.entries(ownEnvironment).filter(([name]) => !/^(GIT_|XDG_CONFIG_HOME$)/.test(name));
  process.env = { ...Object.fromEntries(kept), HOME: root, TGIT_RUNTIME_DIR: `${root}/run`, GIT_CONFIG_NOSYSTEM: "1" };
  try {
    makeRepository(worktree);
    const parcelMedianMs = await medianDelay(watchByParcel, worktree, work);
    return { tgitMedianMs: await medianDelay(watchByTgit, worktree, work), parcelMedianMs };
  } finally {
    try {
      execFileSync(TGIT_COMMAND, ["fsmonitor--daemon", "stop", "--all"], { stdio: "ignore" });
    } finally {
      process.env = ownEnvironment;
      fs.rmSync(root, { recursive: true, force: true });
    }
  }
}
