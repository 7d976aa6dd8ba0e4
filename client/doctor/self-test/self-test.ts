import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { messageOf } from "../../../protocol/errors.ts";
import { gitVersion } from "../../../protocol/git/run-git.ts";
import { VERSION } from "../../../protocol/installation.ts";
import { launcherKind } from "../../setup/launcher/install.ts";
import type { Report } from "../examine.ts";
import { type Check, type Finding, ok, problem } from "../finding.ts";
import { testBackend, testCookies, testHook, testReads, testWrites } from "./parts.ts";
import { DIFF_LINES, FILES, STATUS_LINES } from "./scenes.ts";
import { enterScratch, ScratchRepository, succeeded } from "./scratch.ts";

type Part = (repository: ScratchRepository) => Promise<string> | string;

const CURE = "Paste this report into an issue.";

const PARTS: readonly (readonly [Check, Part])[] = [
  ["backend", testBackend],
  ["cookies", testCookies],
  ["hook", testHook],
  ["status", (repository) => testReads(repository, STATUS_LINES)],
  ["diff", (repository) => testReads(repository, DIFF_LINES)],
  ["writes", (repository) => testWrites(repository, new ScratchRepository(`${repository.directory}-twin`, FILES))],
];

async function describeMachine(): Promise<Finding> {
  const git = await gitVersion().catch(() => "not found");
  const system = `${os.type()} ${os.release()} on ${process.arch}`;
  return ok(
    "machine",
    `tgit ${VERSION} (${launcherKind()} launcher), ${system}, Node ${process.versions.node}, Git ${git}.`,
  );
}

/** Each part has a repository and a daemon of its own, so that one failure does not bring on others. */
async function runPart(root: string, check: Check, part: Part): Promise<Finding> {
  let repository: ScratchRepository | undefined;
  try {
    repository = new ScratchRepository(path.join(root, check), FILES);
    succeeded(repository.tgit(["enable"]).outcome);
    return ok(check, await part(repository));
  } catch (error) {
    return problem(check, `Failed: ${messageOf(error)}`, CURE);
  } finally {
    repository?.tgit(["fsmonitor--daemon", "stop"]);
  }
}

/** Tries tgit out on this machine, in temporary repositories. It changes this process's environment. */
export async function selfTest(): Promise<Report> {
  const root = enterScratch();
  // A daemon ends by itself when its repository is removed.
  process.once("exit", () => fs.rmSync(root, { recursive: true, force: true, maxRetries: 5 }));
  for (const name of ["SIGINT", "SIGTERM"] as const)
    process.once(name, () => process.exit(128 + os.constants.signals[name]));
  const findings = [await describeMachine()];
  for (const [check, part] of PARTS) {
    findings.push(await runPart(root, check, part));
    // A signal is noticed only between rounds of the event loop.
    await new Promise(setImmediate);
  }
  return {
    ok: findings.every(({ level }) => level === "ok"),
    version: VERSION,
    worktree: null,
    findings,
    daemon: null,
  };
}
