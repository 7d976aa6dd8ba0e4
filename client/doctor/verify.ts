import { isDeepStrictEqual } from "node:util";
import { type Bytes, fromText, type RepoPath, splitRecords, toText } from "../../protocol/bytes.ts";
import { codeOf } from "../../protocol/errors.ts";
import { gitOutput } from "../../protocol/git/run-git.ts";
import { SCANNING } from "../../protocol/git/scanning.ts";
import { toLosslessText } from "../../protocol/lossless-text.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import type { DaemonInfo } from "../../protocol/wire/calls.ts";
import { askDaemon, callDaemon } from "../connection/ask-daemon.ts";
import { gitIn } from "../process/git-environment.ts";
import { withProgress } from "../process/progress.ts";
import { count, type Finding, note, ok, problem } from "./finding.ts";

/** A scan of millions of files on a cold disk. */
const PATIENCE = { timeoutMs: 30 * 60_000 };
const MOST_NAMED = 20;
/** One record for each path. Git's untracked cache serves only the mode that the repository's settings choose. */
const STATUS = ["status", "--porcelain", "-z", "--no-renames"];

/** Compares the daemon and Git through the hook with the disk, and makes both start afresh if either was wrong. */
export async function verify(location: RepositoryLocation, before: DaemonInfo | undefined): Promise<Finding[]> {
  const git = (...options: Bytes[]): Promise<Bytes> => gitOutput([...options, ...STATUS], gitIn(location));
  const scan = (): Promise<Bytes> => git(...SCANNING);
  const tgit = async (): Promise<Bytes | undefined> => {
    const reply = await askDaemon(location, { cwd: location.worktree, args: STATUS, stdoutIsTerminal: false });
    return reply.action === "print" ? reply.body.toString("latin1") : undefined;
  };
  const audit = async (): Promise<readonly RepoPath[] | undefined> => {
    try {
      const { paths } = await callDaemon(location, "audit", {}, PATIENCE);
      // The questions above have kept the daemon's own audit going, which may have come first.
      const { unheard = [] } = (await callDaemon(location, "info", {})).audit ?? {};
      const meanwhile = unheard.filter((one) => !before?.audit?.unheard.some((other) => isDeepStrictEqual(one, other)));
      const named = new Set(paths.map(toText));
      return [...paths, ...meanwhile.filter(({ reason }) => !named.has(reason)).map(({ reason }) => fromText(reason))];
    } catch (error) {
      // The daemon has no caches to compare while it hands off, or it has just left.
      if (codeOf(error) === "TIMEOUT") throw error;
      return undefined;
    }
  };
  const step = <T>(title: string, work: () => Promise<T>): Promise<T | undefined> =>
    before ? withProgress(title, work) : Promise.resolve(undefined);

  // The audit comes last, as it mends what it finds.
  const hooked = await withProgress("Comparing Git's status with a scan", () =>
    mismatches(() => git("--no-optional-locks"), scan),
  );
  const answered = await step("Comparing tgit's status with a scan", () => mismatches(tgit, scan));
  const unheard = await step("Comparing the disk with the daemon's caches", audit);
  if ([hooked, answered, unheard].some((paths) => paths?.length)) {
    await withProgress("Repairing", async () => {
      await callDaemon(location, "forget", {}, PATIENCE).catch(() => {});
      // This drops the marks and listings that Git has stored, and the next status makes them anew.
      await gitOutput([...SCANNING, "update-index", "--force-write-index"], gitIn(location)).catch(() => {});
      await git();
    });
  }
  return [
    describe("Plain 'git status'", hooked),
    describe("'tgit status'", answered),
    describe("The daemon's picture of the disk", unheard),
  ];
}

/** The paths on which `ask` differs from a scan, twice over and while the scan's result stands still. */
async function mismatches(
  ask: () => Promise<Bytes | undefined>,
  scan: () => Promise<Bytes>,
): Promise<RepoPath[] | undefined> {
  const answer = await ask();
  if (answer === undefined) return undefined;
  const scanned = await scan();
  const suspects = differingPaths(answer, scanned);
  if (suspects.length === 0) return [];
  // A path that someone is working on differs for a moment only. An audit may also have mended it by now.
  const [again, rescanned] = [(await ask()) ?? answer, await scan()];
  const [lasting, moving] = [new Set(differingPaths(again, scanned)), new Set(differingPaths(scanned, rescanned))];
  return suspects.filter((path) => lasting.has(path) && !moving.has(path));
}

function differingPaths(one: Bytes, other: Bytes): RepoPath[] {
  const [these, those] = [new Set(splitRecords(one)), new Set(splitRecords(other))];
  const records = [...these, ...those].filter((record) => these.has(record) !== those.has(record));
  return [...new Set(records.map((record) => record.slice("XY ".length)))].sort();
}

function describe(subject: string, paths: readonly RepoPath[] | undefined): Finding {
  if (!paths) return note("verify", `${subject} was not compared, as the daemon does not answer here now.`);
  if (paths.length === 0) return ok("verify", `${subject} agrees with a scan.`);
  const named = paths.slice(0, MOST_NAMED).map((path) => `'${toText(path)}'`);
  const rest = paths.length > MOST_NAMED ? `, and ${paths.length - MOST_NAMED} more` : "";
  const summary = `${subject} was wrong about ${count(paths.length, "path")}: ${named.join(", ")}${rest}.`;
  const cure = "It is repaired. Find out what wrote there; docs/guarantees.md lists the writes that raise no event.";
  return { ...problem("verify", summary, cure), paths: paths.map(toLosslessText) };
}
