import fs from "node:fs";
import { type Bytes, fsPath, splitRecords } from "../../protocol/bytes.ts";
import { gitOutput, runGit } from "../../protocol/git/run-git.ts";
import { SCANNING } from "../../protocol/git/scanning.ts";
import { runtimeDirectory } from "../../protocol/place/endpoint.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { CHANGES_ONLY_INDEX, LAUNCHERS_FILES, type WriteRun } from "../../protocol/wire/write-run.ts";
import type { Question } from "../connection/ask-daemon.ts";
import { changedEntries, complainOfVerifying, listEntries, logDifference, onSpareIndex } from "./verify-answer.ts";

type Check = (status: number | null) => Promise<void>;

/**
 * With `TGIT_VERIFY=<file>`, looks at the repository before a write, and returns what looks at it afterwards. A command
 * that changes only the index is played by a scanning Git on a copy. Any other cannot be run twice, so what it rests on
 * is checked: that no folded directory holds a change, and that the cache-tree is true to the entries.
 */
export async function prepareWriteCheck(
  location: RepositoryLocation,
  question: Question,
  run: WriteRun,
  kind: Bytes,
): Promise<Check | undefined> {
  const log = process.env["TGIT_VERIFY"];
  if (!log) return undefined;
  const compare = (tgit: object, git: object): void => {
    if (JSON.stringify(tgit) !== JSON.stringify(git)) logDifference(log, question, { tgit, git });
  };
  try {
    const expected =
      kind === CHANGES_ONLY_INDEX && (await onSpareIndex(location, question, [...SCANNING, ...question.args]));
    const before = await listEntries(location);
    const patterns = fsPath(`${run.directory}/${LAUNCHERS_FILES.cone}`);
    const cone = fs.existsSync(patterns) ? fs.readFileSync(patterns, "latin1") : undefined;
    if (cone) compare({ foldedChanges: await changesOutside(cone, location) }, { foldedChanges: [] });
    return async (status) => {
      try {
        const staged = changedEntries(before, await listEntries(location));
        if (expected) compare({ status, staged }, { status: expected.status, staged: expected.staged });
        const [cached, fresh] = await treesOf(location);
        compare({ tree: cached }, { tree: fresh });
      } catch (error) {
        complainOfVerifying(log, error);
      }
    };
  } catch (error) {
    complainOfVerifying(log, error);
    return undefined;
  }
}

async function changesOutside(cone: Bytes, { worktree }: RepositoryLocation): Promise<Bytes[]> {
  const args = [...SCANNING, "--no-optional-locks", "status", "--porcelain", "-z", "-uno", "--no-renames"];
  const paths = splitRecords(await gitOutput(args, { cwd: worktree })).map((line) => line.slice(3));
  const open = new Set(cone.replaceAll("\\", "").split("\n"));
  return paths.filter((path) => path.includes("/") && !open.has(`/${path.slice(0, path.lastIndexOf("/") + 1)}`));
}

/** The tree of the index by its cache-tree, and by its entries alone. Both are empty while there are conflicts. */
async function treesOf({ gitDir, worktree }: RepositoryLocation): Promise<[Bytes, Bytes]> {
  const directory = fs.mkdtempSync(`${runtimeDirectory()}/verify-`);
  const git = async (index: string, args: string[], input?: Bytes): Promise<Bytes> => {
    const env = { ...process.env, GIT_INDEX_FILE: `${directory}/${index}` };
    return (await runGit([...SCANNING, "-c", "core.hooksPath=/dev/null", ...args], { cwd: worktree, env, input }))
      .stdout;
  };
  try {
    fs.copyFileSync(fsPath(`${gitDir}/index`), `${directory}/copy`);
    // Against the empty tree, this lists every entry that a commit would have.
    const empty = (await git("none", ["write-tree"])).trimEnd();
    const listing = await git("copy", [
      "diff-index",
      "--cached",
      "--ita-invisible-in-index",
      "--ignore-submodules=none",
      "-z",
      empty,
    ]);
    const cached = await git("copy", ["write-tree", "--missing-ok"]);
    const entries = listing.replace(/:\d+ (\d+) \w+ (\w+) \w\0([^\0]*\0)/g, "$1 $2\t$3");
    await git("fresh", ["update-index", "-z", "--index-info"], entries);
    return [cached, cached && (await git("fresh", ["write-tree", "--missing-ok"]))];
  } finally {
    fs.rmSync(directory, { recursive: true, force: true });
  }
}
