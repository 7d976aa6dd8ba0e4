import fs from "node:fs";
import { messageOf, TgitError } from "../protocol/errors.ts";
import { DAEMON_BUNDLE } from "../protocol/installation.ts";
import {
  type LaunchOptions,
  type LaunchReport,
  parseLaunch,
  REPORT_FD,
  STARTER_KEYS,
} from "../protocol/wire/launch.ts";
import { findRepository } from "../protocol/place/repository.ts";
import { Daemon } from "./daemon.ts";
import { logFaultsTo, noteIfFault } from "./diagnostics/faults.ts";
import { closeInheritedDescriptors, leaveStarter } from "./server/isolation.ts";
import { Endpoints } from "./server/endpoints.ts";
import { InstalledGit } from "./git/installed-git.ts";
import { RepositoryFiles } from "./git/repository-files.ts";
import { openTrace } from "./diagnostics/trace.ts";

/** The log holds one failure and is overwritten by the next. */
const MAX_LOG_BYTES = 16 * 1024;

/** Resolves once the daemon serves. It ends the process when it stops. */
export async function runDaemon({ worktree, serveGit, detached }: LaunchOptions): Promise<LaunchReport> {
  if (detached) closeInheritedDescriptors();
  openTrace(process.env["GIT_TRACE_FSMONITOR"]);
  leaveStarter();
  const location = findRepository(worktree);
  const files = new RepositoryFiles(new InstalledGit(), location);
  const endpoints = new Endpoints(location);
  let daemon: Daemon | undefined;
  const release = (): void => (daemon ?? endpoints).release();
  const exit = (code: number): void => {
    if (daemon) return daemon.stop(code);
    release();
    process.exit(code);
  };
  const fail = (text: string): void => {
    try {
      if (endpoints.isClaimed) fs.writeFileSync(endpoints.names.log, `${text.slice(0, MAX_LOG_BYTES)}\n`);
    } finally {
      release();
    }
  };
  for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.on(signal, () => exit(0));
  process.on("uncaughtException", (error) => {
    fail(error.stack ?? error.message);
    console.error(error);
    exit(1);
  });
  try {
    // The claim comes first, so that of many daemons that start at once only one does any work.
    await endpoints.claim();
    logFaultsTo((text) => fs.writeFileSync(endpoints.names.faults, text, { mode: 0o600 }));
    const config = await files.readConfig();
    daemon = new Daemon(files, endpoints, config);
    await daemon.start(serveGit);
    return { serving: true, quiet: !config.entries.some(([key]) => STARTER_KEYS.test(key)) };
  } catch (cause) {
    noteIfFault(cause);
    fail(messageOf(cause));
    throw cause instanceof TgitError ? cause : new TgitError("START_FAILED", messageOf(cause), { cause });
  }
}

function report(outcome: LaunchReport): void {
  try {
    fs.writeSync(REPORT_FD, `${JSON.stringify(outcome)}\n`);
  } catch {
    // The starter did not wait.
  }
  fs.closeSync(REPORT_FD);
  if (!outcome.serving) process.exit(1);
}

if (process.argv[1] === DAEMON_BUNDLE) {
  runDaemon(parseLaunch(process.argv.slice(2))).then(report, (error: unknown) =>
    report({
      serving: false,
      code: error instanceof TgitError ? error.code : "START_FAILED",
      message: messageOf(error),
    }),
  );
}
