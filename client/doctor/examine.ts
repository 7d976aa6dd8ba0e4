import { type Bytes, toText } from "../../protocol/bytes.ts";
import type { DaemonInfo } from "../../protocol/wire/calls.ts";
import { codeOf, messageOf } from "../../protocol/errors.ts";
import { gitOutput } from "../../protocol/git/run-git.ts";
import { VERSION } from "../../protocol/installation.ts";
import { findRepository, type RepositoryLocation } from "../../protocol/place/repository.ts";
import { isGloballyEnabled } from "../connection/global-gate.ts";
import { isEnabled } from "../setup/enablement.ts";
import { gitIn, STEERING_VARIABLES } from "../process/git-environment.ts";
import { checkAudit } from "./audit.ts";
import { checkDaemon } from "./daemon.ts";
import { checkFaults } from "./faults.ts";
import { checkFileSystem } from "./file-system.ts";
import { type Finding, note, problem } from "./finding.ts";
import { checkGitDaemon } from "./git-daemon.ts";
import { checkGitFlaws } from "./git-flaws.ts";
import { checkHandOffs } from "./hand-offs.ts";
import { checkHook } from "./hook.ts";
import { mendIndex } from "./mend-index.ts";
import { checkGit, checkLauncher } from "./installation.ts";
import { checkCoverage, checkGlobal, checkPath, checkRoom } from "./machine.ts";
import { checkRescans } from "./rescans.ts";
import { checkSettings } from "./settings.ts";
import { checkSparseIndex } from "./sparse-index.ts";
import { checkUntracked } from "./untracked.ts";
import { verify } from "./verify.ts";
import { checkWatches } from "./watches.ts";
import { checkWrites, finishWrites } from "./writes.ts";

/** What `tgit doctor --json` prints. */
export interface Report {
  /** Whether no finding is a problem. */
  readonly ok: boolean;
  readonly version: string;
  readonly worktree: string | null;
  readonly findings: readonly Finding[];
  readonly daemon: DaemonInfo | null;
}

/** Checks the installation and the repository around `directory`, and changes nothing that is sound. */
export async function examine(directory: Bytes, { verifies = false } = {}): Promise<Report> {
  const findings = [await checkGit(), ...checkLauncher(), await checkGlobal(), ...(await checkPath())];
  findings.push(...(await checkSettings(directory).catch(() => [])));
  const report = (location?: RepositoryLocation, daemon: DaemonInfo | null = null): Report => ({
    ok: findings.every((finding) => finding.level !== "problem"),
    version: VERSION,
    worktree: location ? toText(location.worktree) : null,
    findings,
    daemon,
  });

  let location: RepositoryLocation;
  try {
    location = findRepository(directory);
    await gitOutput(["rev-parse", "--git-dir"], gitIn(location));
  } catch (error) {
    findings.push(
      codeOf(error) === "NOT_A_REPOSITORY"
        ? note("repository", "This folder is in no repository, so only the machine's set-up was examined.")
        : unusable(error, "Run 'tgit doctor' in a work tree where 'git status' works."),
    );
    return report();
  }

  findings.push(...finishWrites(location), ...(await mendIndex(location)));
  const { info, findings: daemonFindings } = await checkDaemon(location);
  const untracked = await checkUntracked(location).catch((error) => [
    unusable(error, "Repair it until 'git status' works."),
  ]);
  const hasLargeFolder = untracked.some(({ check, level }) => check === "untracked" && level !== "ok");
  findings.push(
    ...(await checkGitFlaws().catch(() => [])),
    ...checkEnvironment(),
    ...(await checkSparseIndex(location)),
    ...(isGloballyEnabled() && !isEnabled(location)
      ? [await checkCoverage(location, info !== undefined)]
      : await checkHook(location)),
    ...(!info && isEnabled(location) ? await checkRoom(location).catch(() => []) : []),
    await checkFileSystem(location),
    ...daemonFindings,
    ...(info ? await checkGitDaemon(location, info) : []),
    ...checkFaults(location, info?.faults),
    checkWatches(info),
    ...untracked,
    ...(info
      ? [
          ...checkRescans(info.rescans),
          ...checkHandOffs(info.handOffs, info.work, { waits: info.waits, hasLargeFolder }),
        ]
      : []),
    ...checkWrites(info),
    ...checkAudit(info?.audit),
    ...(verifies
      ? await verify(location, info).catch((error) => [unusable(error, "Repair it until 'git status' works.")])
      : []),
  );
  return report(location, info);
}

function unusable(error: unknown, cure: string): Finding {
  return problem("repository", `The repository cannot be examined: ${messageOf(error).split("\n")[0]}`, cure);
}

function checkEnvironment(): Finding[] {
  return STEERING_VARIABLES.filter((name) => name in process.env).map((name) =>
    problem("repository", `${name} is set, so tgit hands commands to Git in every other repository.`, `Unset ${name}.`),
  );
}
