import { type Bytes, toBuffer, toText } from "../../protocol/bytes.ts";
import { messageOf, TgitError } from "../../protocol/errors.ts";
import { gitOutput, runGit } from "../../protocol/git/run-git.ts";
import { repositoryAt } from "../../protocol/place/repository.ts";
import { stopDaemon } from "../control/start-and-stop.ts";
import { enabledRepositories } from "../setup/records.ts";
import { CloneTarget, enlistmentNameFor } from "./clone-target.ts";
import { findEnlistment } from "./enlistment.ts";
import { causeOf, runStep, type StepResult } from "./git-step.ts";
import { interruptibly, untilAborted } from "./interruption.ts";
import { setMaintenance } from "./maintenance.ts";
import { enableOrWarn, forget } from "./registration.ts";
import { enlistments } from "./repository-list.ts";
import { applySettings } from "./settings.ts";
import { chooseIndex, NO_MONITOR } from "./sparse-index.ts";

export interface CloneOptions {
  readonly url: Bytes;
  readonly enlistment?: Bytes;
  readonly branch?: Bytes;
  readonly singleBranch: boolean;
  /** Check out every file, not just the top folder's. History still comes without its blobs. */
  readonly fullClone: boolean;
  /** Undefined leaves the choice to `chooseIndex`. */
  readonly sparseIndex?: boolean;
  readonly src: boolean;
  readonly tags: boolean;
  readonly maintenance: boolean;
  readonly progress: boolean;
}

/** A server that filters, but not by `blob:none`, says this in every language. One that cannot filter sends all. */
const FILTER_REFUSED = /filter 'blob:none' not supported/;

const FATAL = 128;

/** Makes an enlistment, and returns the exit code. */
export function clone(options: CloneOptions): Promise<number> {
  return interruptibly(async (signal) => {
    const target = new CloneTarget(options.enlistment ?? enlistmentNameFor(options.url), options.src);
    const name = toText(target.worktree);
    let downloaded = false;
    try {
      const result = await download(target.worktree, options, signal);
      signal.throwIfAborted();
      if (result.status !== 0) return await abandon(target, result, options);
      downloaded = true;
      await checkOut(target.worktree, options, signal);
      await enlist(target.worktree, options, signal);
      process.stdout.write(describeClone(name, options));
      return 0;
    } catch (cause) {
      if (signal.aborted) {
        await undo(target);
        process.stderr.write(`fatal: interrupted; the unfinished clone in '${name}' was removed\n`);
        return FATAL;
      }
      if (!downloaded) {
        target.removeEmptyFolders();
        throw cause;
      }
      // The download may have taken hours, and what failed after it can be mended in place.
      const advice = "run 'git checkout -f' and 'tgit scalar register' there";
      const message = `${messageOf(cause)}; the clone in '${name}' is kept unregistered: to finish it, ${advice}`;
      throw new TgitError("GIT_FAILED", message, { cause });
    }
  });
}

function describeClone(worktree: string, { fullClone }: CloneOptions): string {
  const place = `The work tree is '${worktree}'.\n`;
  if (fullClone) return place;
  const cures = "'git sparse-checkout add <folder>' adds a folder, and 'git sparse-checkout disable' all of them";
  return `${place}It is sparse: only the files at the top are checked out.\nThere, ${cures}.\n`;
}

async function download(worktree: Bytes, options: CloneOptions, signal: AbortSignal): Promise<StepResult> {
  const { url, branch, singleBranch, tags, progress } = options;
  const flags = [
    "--no-checkout",
    // A clone from a plain path would link the objects and ignore the filter.
    "--no-local",
    "--origin=origin",
    progress ? "--progress" : "--quiet",
    ...(branch === undefined ? [] : [`--branch=${branch}`]),
    ...(singleBranch ? ["--single-branch"] : []),
    ...(tags ? [] : ["--no-tags"]),
  ];
  const attempt = (...filter: string[]): Promise<StepResult> =>
    runStep([...NO_MONITOR, "clone", ...flags, ...filter, "--", url, worktree], {
      stderr: progress ? "relay" : "collect",
      signal,
    });

  let result = await attempt("--filter=blob:none");
  if (result.status !== 0 && FILTER_REFUSED.test(result.stderr)) result = await attempt();
  if (result.status === 0 && !progress) process.stderr.write(toBuffer(result.stderr));
  return result;
}

async function abandon(target: CloneTarget, failure: StepResult, { progress }: CloneOptions): Promise<number> {
  // Git clears up after itself unless it is killed, so whatever is there otherwise is not ours.
  if (failure.status === null) await target.discard();
  else target.removeEmptyFolders();
  const explainedByGit = progress && failure.status !== null;
  if (explainedByGit) return FATAL;
  throw new TgitError("GIT_FAILED", `could not clone into '${toText(target.worktree)}': ${causeOf(failure)}`);
}

async function checkOut(
  cwd: Bytes,
  { fullClone, sparseIndex, progress }: CloneOptions,
  signal: AbortSignal,
): Promise<void> {
  // Before the first index is written, since the settings choose its format.
  await applySettings(cwd);
  if (!fullClone)
    await gitOutput([...NO_MONITOR, "sparse-checkout", "set", "--cone", ...(await chooseIndex(cwd, sparseIndex))], {
      cwd,
    });
  const isUnborn = (await runGit(["rev-parse", "--verify", "--quiet", "HEAD"], { cwd })).status === 1;
  if (isUnborn) return;

  const quietFetch = ["-c", "advice.fetchShowForcedUpdates=false"];
  const args = [...NO_MONITOR, ...quietFetch, "checkout", "--force", progress ? "--progress" : "--quiet"];
  // The fetch of the missing blobs shows progress only if it has the terminal itself.
  const result = await runStep(args, { cwd, stderr: progress ? "inherit" : "collect", signal });
  if (result.status !== 0) throw new TgitError("GIT_FAILED", `could not check out: ${causeOf(result)}`);
  process.stderr.write(toBuffer(result.stderr));
}

/** Listing comes after all else that can fail, so that even a killed clone is never listed unfinished. */
async function enlist(worktree: Bytes, { maintenance }: CloneOptions, signal: AbortSignal): Promise<void> {
  const location = await findEnlistment(worktree);
  signal.throwIfAborted();
  await untilAborted(enableOrWarn(location, signal), signal);
  await enlistments.add(worktree);
  await setMaintenance(worktree, maintenance ? "enable" : "keep", signal);
  signal.throwIfAborted();
}

async function undo(target: CloneTarget): Promise<void> {
  const location = repositoryAt(target.worktree);
  if (location) {
    await forget(target.worktree);
    await stopDaemon(location);
    enabledRepositories.remove(location.commonDir);
  }
  await target.discard();
}
