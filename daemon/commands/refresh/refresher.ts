import fs from "node:fs";
import { fsPath, isUtf8, type RepoPath } from "../../../protocol/bytes.ts";
import type { WriteRun } from "../../../protocol/wire/write-run.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";
import { FIELD, type GitIndex } from "../../git/index/git-index.ts";
import { HandOff } from "../../hand-off.ts";
import type { StatusCache } from "../../status/status-cache.ts";
import { lstat } from "../../system/disk.ts";
import { PartialPlan } from "../../private-index/partial-plan.ts";
import { checkWritesAreOn } from "../../transaction/policy.ts";
import type { Writer } from "../../transaction/writer.ts";
import type { Invocation } from "../invocation.ts";
import type { Lender } from "../lending/lender.ts";
import { type PendingRefresh, pendingRefresh } from "./pending-refresh.ts";
import { refreshRunsPrograms, storeStatus } from "./store-status.ts";

/** Git tries each pathspec on each entry. */
const MAX_NAMED_PATHS = 8;
/** Git reads each of these files, and may not be done before the client gives up. */
const MAX_PATHS = 2000;
const MAX_BYTES = 64 * 1024 * 1024;
const MAX_KEPT_TRIES = 64;
/** The `-c` keys that decide how Git writes the index, or what it runs then. */
const WRITING_KEYS = /^(core\.(?!quotepath$|editor$|pager$|preloadindex$)|index\.|feature\.|splitindex\.|hook\.)/;

/** Refreshes the index, or throws the hand-off by which Git does. */
export type Refresh = (deadline: number) => Promise<void>;

/** Gives `status`, `diff` and `describe` their effect on the index, on which plumbing and `merge --abort` rely. */
export class Refresher {
  readonly #lender: Lender;
  readonly #writer: Writer;
  /** The doubtful refreshes that Git has been given. If the index is still the same, it had nothing to store. */
  readonly #tried = new WeakMap<GitIndex, Set<string>>();

  constructor(lender: Lender, writer: Writer) {
    this.#writer = writer;
    this.#lender = lender;
  }

  /** To be called in the turn of the answer, and run after it. */
  async plan(invocation: Invocation, cache: StatusCache): Promise<Refresh | undefined> {
    const pending = await pendingRefresh(invocation, cache);
    const { files } = cache;
    if (!pending || !canLockIndex(files.location.gitDir)) return undefined;
    const { paths, isWhole, isUnsure, inSubmodules } = pending;
    const { tracked } = cache.live;
    const isCertain = paths.some((path) => tracked?.compared.get(path) === "dirty" && !tracked.undecided.has(path));
    if ((isUnsure || !isCertain) && !this.#isFirstTry(pending, invocation, cache)) return undefined;

    const { index } = files.current();
    const namesPaths = paths.length <= MAX_NAMED_PATHS && paths.every(isUtf8);
    const isForCaller =
      (isUnsure && isCertain) ||
      inSubmodules.length > 0 ||
      paths.length > MAX_PATHS ||
      paths.reduce((sum, path) => sum + index.field(index.find(path), FIELD.size), 0) > MAX_BYTES ||
      invocation.overrides.some(([key]) => WRITING_KEYS.test(key)) ||
      refreshRunsPrograms(files, tracked);
    if (isForCaller) throw needsRefresh();
    // A partial index may have more entries than were asked for, and `update-index` refreshes them all.
    const written = isWhole ? await this.#begin(paths, cache) : undefined;
    if (written) {
      return async (deadline) => {
        const timeoutMs = Math.max(Math.floor(deadline - performance.now()), 1);
        if (!(await this.#writer.runAlone(written, timeoutMs))) throw needsRefresh();
      };
    }
    if (!namesPaths && !isWhole) throw needsRefresh();
    const run = { setting: this.#lender.ownSetting(), args: ["-uno", "--", ...(namesPaths ? paths : [])] };
    return async (deadline) => {
      if (!(await storeStatus(files, { ...run, deadline }))) throw needsRefresh();
    };
  }

  /** A transaction that refreshes these entries. Undefined where Git is to write the real index. */
  async #begin(paths: readonly RepoPath[], cache: StatusCache): Promise<WriteRun | undefined> {
    const { config } = cache.files.current();
    try {
      checkWritesAreOn(cache.files, config);
      if (!isUtf8(cache.files.location.gitDir)) return undefined;
      const plan = await PartialPlan.begin({ cache, config });
      for (const path of paths) plan.keep(path);
      const args = ["-q", "--unmerged", "--ignore-submodules", "--refresh"];
      return await this.#writer.begin(
        plan.finish(),
        { globalArgs: [], command: "update-index", args, environment: new Map() },
        config,
      );
    } catch (error) {
      if (error instanceof HandOff && error.code === "busy") throw error;
      noteIfFault(error);
      return undefined;
    }
  }

  #isFirstTry(
    { paths, inSubmodules }: PendingRefresh,
    { command, args }: Invocation,
    { files, live }: StatusCache,
  ): boolean {
    const { index } = files.current();
    const stamps = [
      ...paths.map((path) => live.tracked?.outcomes.get(path)?.stamp ?? 0),
      ...inSubmodules.map((path) => lstat(`${files.location.worktree}/${path}`)?.ctimeMs ?? 0),
    ];
    const key = JSON.stringify([command, args, stamps.length, stamps.reduce((sum, stamp) => (sum + stamp) % 1e9, 0)]);
    const tried = this.#tried.get(index) ?? new Set();
    if (tried.has(key)) return false;
    if (tried.size >= MAX_KEPT_TRIES) tried.clear();
    this.#tried.set(index, tried.add(key));
    return true;
  }
}

function needsRefresh(): HandOff {
  return new HandOff("needs-refresh", "the index has times to refresh");
}

/** Where it cannot, Git goes without the refresh too. */
function canLockIndex(gitDir: string): boolean {
  try {
    fs.accessSync(fsPath(gitDir), fs.constants.W_OK);
    return !lstat(`${gitDir}/index.lock`);
  } catch (error) {
    noteIfFault(error);
    return false;
  }
}
