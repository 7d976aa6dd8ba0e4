// Git is told that its hooks are in the transaction's folder. There is a link to tgit for each that Git would find.
import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { parseWritesSetting } from "../../protocol/git/writes-setting.ts";
import { type RepositoryLocation, resolveFrom } from "../../protocol/place/repository.ts";
import { BRIDGE_PATH } from "../../protocol/wire/write-run.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import type { Config } from "../git/config/config.ts";
import { HandOff, HandOffToScan } from "../hand-off.ts";
import type { WritePlan } from "../private-index/plan.ts";
import { isWithin, parentOf } from "../repo-path.ts";
import { list, lstat, stat } from "../system/disk.ts";
import type { Terms } from "./record.ts";

const MAKING_COMMITS = ["prepare-commit-msg", "commit-msg", "post-commit", "post-rewrite"];

/** The hooks that a command may run itself, besides `post-index-change`, and `reference-transaction` for a folded index. */
const EVENTS: Readonly<Record<string, readonly Bytes[]>> = {
  checkout: ["post-checkout"],
  restore: ["post-checkout"],
  switch: ["post-checkout"],
  commit: ["pre-commit", ...MAKING_COMMITS],
  merge: ["pre-merge-commit", "prepare-commit-msg", "commit-msg", "post-merge"],
  "cherry-pick": MAKING_COMMITS,
  revert: MAKING_COMMITS,
  rebase: ["pre-rebase", "post-checkout", ...MAKING_COMMITS],
};

/** How often a series runs a hook for each commit. */
const CALLS_PER_COMMIT = { "prepare-commit-msg": 1, "post-commit": 1, "reference-transaction": 12 };
/** In ms, for each commit: tgit's cost for a hook and for the splice before it, and what folding saves for each entry. */
const COSTS = { call: 2.5, splice: 5, savedPerEntry: 0.0005 };
/** Git asks the monitor again for each commit of a series with hooks, which takes as long as a look at so many files. */
const ENTRIES_PER_QUESTION = 1000;
/** What `tgit.writes=always` may cost. */
const TOLERATED_MS = 100;

/** As in Linux. */
const MAX_LINKS = 40;

type HookTerms = Pick<Terms, "location" | "hooksPath" | "events" | "checkpoints">;

/** Hands off unless the bridge can stand in for every hook that Git may run. */
export function planHooks(command: Bytes, plan: WritePlan, config: Config, location: RepositoryLocation): HookTerms {
  const { worktree, commonDir } = location;
  const events = ["post-index-change", ...(plan.cone ? ["reference-transaction"] : []), ...(EVENTS[command] ?? [])];
  const configured = config.all().find(([key, value]) => key.startsWith("hook.") && events.includes(value ?? ""));
  if (configured) throw new HandOff("hook", `${configured[0]} is set`);
  const named =
    config.path("core.hookspath") ?? (commonDir === `${worktree}/.git` ? ".git/hooks" : `${commonDir}/hooks`);
  if (named === "") throw new HandOff("hook", "core.hooksPath is empty");
  const terms = { location, hooksPath: named.replace(/(?<=.)\/+$/, ""), events, checkpoints: plan.checkpoints ?? [] };

  const present = events.filter((event) => stat(resolveFrom(worktree, `${terms.hooksPath}/${event}`)));
  // Git may write a private index at other moments than the real one.
  if (present.includes("post-index-change")) throw new HandOff("hook", "there is a post-index-change hook");
  const ignored = present.find((event) => hookFor(terms, event) === undefined);
  if (ignored) throw new HandOff("hook", `Git may have advice on the hook ${ignored}, which cannot be run`);
  if (plan.rewrites.length > 0) checkNoneRewritten(terms, plan);
  checkWorthBridging(present, plan, config);
  return terms;
}

/** What Git would run for `event` at this moment, by the name that it would run it by. */
export function hookFor({ location, hooksPath }: HookTerms, event: Bytes): Bytes | undefined {
  const file = resolveFrom(location.worktree, `${hooksPath}/${event}`);
  try {
    if (!stat(file)) return undefined;
    fs.accessSync(fsPath(file), fs.constants.X_OK);
    return `${hooksPath}/${event}`;
  } catch (error) {
    noteIfFault(error);
    return undefined;
  }
}

/** Makes the links match the hooks that there are now, and returns those. Git behaves otherwise where it finds one. */
export function linkHooks(directory: Bytes, terms: HookTerms): Bytes[] {
  const found = terms.events.filter((event) => hookFor(terms, event) !== undefined);
  const linked = list(directory).map(({ name }) => name);
  for (const event of terms.events) {
    const [isWanted, link] = [found.includes(event) || terms.checkpoints.includes(event), `${directory}/${event}`];
    if (isWanted && !linked.includes(event)) fs.symlinkSync(BRIDGE_PATH, fsPath(link));
    if (!isWanted && linked.includes(event)) fs.unlinkSync(fsPath(link));
  }
  return found;
}

/** A hook may come or go with a file of the work tree, if that is the hook, or a link or folder on the way to it. */
function checkNoneRewritten({ location: { worktree }, hooksPath, events }: HookTerms, { rewrites }: WritePlan): void {
  const passed: Bytes[] = [];
  const folder = follow(worktree, hooksPath, passed);
  for (const event of events) follow(folder, event, passed);
  const inTree = new Set(
    passed.filter((path) => isWithin(path, worktree)).map((path) => path.slice(worktree.length + 1)),
  );
  if (rewrites.some((path) => inTree.has(path)))
    throw new HandOff("hook", "the command may change the hooks themselves");
}

/** Resolves `path` from the real directory `start` as the system does, and notes each place that it looks at. */
function follow(start: Bytes, path: Bytes, passed: Bytes[], links = 0): Bytes {
  if (links > MAX_LINKS) throw new HandOff("hook", "the links to a hook go round in a circle");
  let at = path.startsWith("/") ? "" : start;
  for (const name of path.split("/").filter((each) => each !== "" && each !== ".")) {
    const next = name === ".." ? parentOf(at) : `${at}/${name}`;
    passed.push(next);
    const isLink = lstat(next)?.isSymbolicLink();
    at = isLink ? follow(at, fs.readlinkSync(fsPath(next), "latin1"), passed, links + 1) : next;
  }
  return at;
}

/** Each hook of a series needs the real index, which Git alone would have written anyway. */
function checkWorthBridging(present: readonly Bytes[], { steps = 0, caches }: WritePlan, config: Config): void {
  const calls = Object.entries(CALLS_PER_COMMIT).reduce((sum, [name, n]) => sum + (present.includes(name) ? n : 0), 0);
  const entries = caches.snapshot.index.count;
  const lossMs = steps * (calls * COSTS.call + COSTS.splice - entries * COSTS.savedPerEntry);
  const toleratedMs = parseWritesSetting(config.raw("tgit.writes")) === "always" ? TOLERATED_MS : 0;
  if (calls === 0 || lossMs <= toleratedMs) return;
  const Kind = steps * ENTRIES_PER_QUESTION > entries ? HandOffToScan : HandOff;
  throw new Kind("git-is-faster", "hooks run so often that Git is quicker alone");
}
