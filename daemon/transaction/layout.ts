// The first state of a transaction: its folder, and the run of Git that the client is to make.
import fs from "node:fs";
import path from "node:path";
import { type Bytes, fsPath, joinRecords } from "../../protocol/bytes.ts";
import { isUnderGlobalSetup, noteBorrower } from "../../protocol/place/global-setup.ts";
import {
  BRIDGE_PATH,
  EDITOR_LINK,
  FIRST_SETTING,
  LAST_SETTING,
  WRITE_VARIABLES,
  type WriteRun,
} from "../../protocol/wire/write-run.ts";
import type { Config } from "../git/config/config.ts";
import { cacheTreeOf } from "../git/index/cache-tree.ts";
import { indexChanges } from "../git/index/index-diff.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { hasStoppedPicks } from "../git/stopped-picks.ts";
import { HandOff } from "../hand-off.ts";
import { checkNoProgramExposed, type Setting } from "../private-index/children.ts";
import type { WritePlan } from "../private-index/plan.ts";
import { conePatterns, FOLDED_SETTINGS, writePrivateIndex } from "../private-index/private-entries.ts";
import type { Variables } from "../private-index/programs.ts";
import { checkPlanInCone } from "../private-index/users-cone.ts";
import { addAbove, parentOf } from "../repo-path.ts";
import { lstat } from "../system/disk.ts";
import { claimsOf, type ConeClaim, markOf, releaseOrphans } from "./claims.ts";
import { editorVariables, planEditor } from "./editor.ts";
import { makeDirectory, removeFolder } from "./folder.ts";
import { linkHooks, planHooks } from "./hooks.ts";
import { FILES, stampOfIndex, type Terms, type TransactionRecord, writeRecord } from "./record.ts";
import { reserveRoom } from "./room.ts";
import { planSigners } from "./signers.ts";

/** With no monitor, Git looks at each file that it touches. */
const PRIVATE_SETTINGS: readonly Setting[] = [
  ["core.fsmonitor", ""],
  ["core.untrackedCache", "false"],
];

/** In the user's sparse checkout, Git would fold a partial index, and make trees of what it has. */
const PARTIAL_SETTINGS: readonly Setting[] = [["index.sparse", "false"]];

/** A line with more operands than this names paths. */
const MAX_REVISIONS = 16;

/** What a command takes files from when its line names nothing. */
const IMPLIED_REVISIONS: Readonly<Record<string, readonly Bytes[]>> = {
  merge: ["@{upstream}"],
  rebase: ["@{upstream}"],
  stash: ["refs/stash"],
};

/** The client's side of a command. */
export interface Caller {
  readonly globalArgs: readonly Bytes[];
  readonly command: Bytes;
  readonly args: readonly Bytes[];
  readonly environment: Variables;
}

interface Request {
  readonly plan: WritePlan;
  readonly caller: Caller;
  readonly config: Config;
}

/** Nothing is locked yet: the client does that, so a reply that comes too late does no harm. */
export async function layOut(directory: Bytes, files: RepositoryFiles, request: Request): Promise<WriteRun> {
  const { plan, caller, config } = request;
  const { git, location } = files;
  const { gitDir, worktree } = location;
  const { index } = plan.caches.snapshot;
  const { command, environment: variables } = caller;
  const { lock, cone } = claimsOf(directory, gitDir);
  if (lstat(lock.name)) throw new HandOff("index-locked", "index.lock is held");
  if (directory.includes(path.delimiter)) throw new HandOff("other-place", "PATH cannot name the git directory");
  checkPlanInCone(plan, caller, config, location);
  await checkNoProgramExposed(plan, config);
  const hooks = planHooks(plan.actsAs ?? command, plan, config, location);
  const signers = planSigners(command, config, { variables, worktree, directory });
  const editor = plan.opensEditor ? await planEditor(plan.opensEditor, config, { git, variables, worktree }) : null;
  const execPath = variables.get("GIT_EXEC_PATH") || (await git.execPath());
  if (plan.cone) checkConeIsFree(cone, gitDir);
  // A corrupt one is for Git to meet.
  cacheTreeOf(index);

  const [indexStamp, stats] = [stampOfIndex(`${gitDir}/index`), lstat(`${gitDir}/index`)];
  const latest = files.latestIndex(index);
  if (!stats?.isFile()) throw new HandOff("index-format", "the index is not a plain file");
  if (latest.timestamp !== index.timestamp || indexChanges(index, latest).pairs.length > 0)
    throw new HandOff("keeps-changing", "the index keeps changing");
  const terms: Terms = {
    ...hooks,
    hashLength: index.hashLength,
    command,
    cone: plan.cone ? [...plan.cone] : null,
    head: plan.head ?? null,
    revisions: revisionsIn(caller),
    updatesFiles: plan.rewrites.length > 0 || plan.makes !== undefined,
    merges: plan.merges ?? false,
    lastWrite: plan.lastWrite ?? null,
    syncs: /(^|,)\s*(index|added|all)\s*(,|$)/.test(config.string("core.fsync") ?? ""),
    dropsCaches: hasStoppedPicks(location),
    madeInfo: plan.cone !== undefined && !lstat(parentOf(cone.name)),
    programs: signers.programs,
    editor,
    readsOnce: plan.readsOnce ?? false,
    showsStatus: plan.showsStatus ?? false,
    execPath,
    callersIndexFile: variables.get("GIT_INDEX_FILE") ?? null,
  };
  const needsNoLock = plan.needsNoLock ?? false;
  const progress = { phase: needsNoLock ? "unlocked" : "running", indexStamp, needsNoLock } as const;
  // `disable --global` must find what a crash may leave here.
  if (isUnderGlobalSetup(location)) noteBorrower(location);
  try {
    writeFolder(directory, { terms, progress }, request, stats);
  } catch (error) {
    removeFolder(directory);
    throw error;
  }

  const settings: Setting[] = [
    ...PRIVATE_SETTINGS,
    ...(plan.cone ? FOLDED_SETTINGS : PARTIAL_SETTINGS),
    ["core.hooksPath", directory],
    ...signers.settings,
    ...(plan.hidden === undefined ? [] : [["core.excludesFile", `${directory}/${FILES.hidden}`] as const]),
  ];
  const options = [FIRST_SETTING, ...settings.map((setting) => setting.join("=")), LAST_SETTING];
  const env = {
    GIT_INDEX_FILE: `${directory}/${FILES.index}`,
    GIT_EXEC_PATH: directory,
    ...editorVariables(editor),
    // Git puts the folder before this, where it would have put its own programs.
    PATH: `${execPath}${path.delimiter}${variables.get("PATH") ?? git.searchPath}`,
    [WRITE_VARIABLES.DIRECTORY]: directory,
    [WRITE_VARIABLES.WORKTREE]: worktree,
    [WRITE_VARIABLES.GIT]: lstat(`${execPath}/git`) ? `${execPath}/git` : git.path,
  };
  return {
    directory,
    indexStamp,
    nextStep: "finish",
    claims: [
      ...(needsNoLock ? [] : [lock.target, lock.name, ""]),
      ...(plan.cone ? [cone.target, cone.name, cone.isUsers ? cone.aside : ""] : []),
    ],
    env: Object.entries(env).map((variable) => variable.join("=")),
    args: [
      git.path,
      ...caller.globalArgs,
      ...options.flatMap((each) => ["-c", each]),
      command,
      ...(plan.args ?? caller.args),
      ...(plan.lastOperand === undefined ? [] : [`${directory}/${FILES.operand}`]),
    ],
  };
}

function checkConeIsFree(cone: ConeClaim, gitDir: Bytes): void {
  if (lstat(parentOf(cone.name))?.isSymbolicLink()) throw new HandOff("sparse-checkout", "the folder info is a link");
  if (lstat(cone.name) || lstat(cone.aside)) releaseOrphans(gitDir);
  if (lstat(cone.aside) || (lstat(cone.name) && !cone.isUsers))
    throw new HandOff("sparse-checkout", "another command is using info/sparse-checkout");
}

/** What HEAD leads to is left out, since the command itself may have made that. */
function revisionsIn({ command, args }: Caller): Bytes[] {
  const words = (args.includes("--") ? args.slice(0, args.indexOf("--")) : args).flatMap((arg) =>
    arg === "-" ? "@{-1}" : arg.replace(/^--(onto|source)=/, "").split(/\.{2,3}/),
  );
  const named = words.filter((word) => !/^(-|HEAD|@(?!\{(u|-)))|[\s:]|^$/.test(word)).slice(0, MAX_REVISIONS);
  return [...named, ...(IMPLIED_REVISIONS[command] ?? [])];
}

function writeFolder(directory: Bytes, record: TransactionRecord, { plan, caller }: Request, like: fs.Stats): void {
  const { terms } = record;
  const write = (name: keyof typeof FILES, text: Bytes): void =>
    fs.writeFileSync(fsPath(`${directory}/${FILES[name]}`), text, "latin1");
  for (const each of [parentOf(directory), directory]) makeDirectory(each);
  write("running", "");
  write("lock", markOf(directory));
  writeRecord(directory, record);
  if (terms.madeInfo) makeDirectory(`${terms.location.gitDir}/info`);
  writePrivateIndex(`${directory}/${FILES.index}`, plan.content, like);
  fs.linkSync(fsPath(`${directory}/${FILES.index}`), fsPath(`${directory}/${FILES.given}`));
  write("touches", joinRecords(plan.files));
  if (plan.picks) write("picks", joinRecords(plan.picks));
  if (plan.cone) write("cone", markOf(directory) + conePatterns(plan.cone));
  if (plan.hidden !== undefined) write("hidden", plan.hidden);
  if (plan.lastOperand !== undefined) write("operand", plan.lastOperand);
  if (plan.appliesOnLeave) write("leaving", "");
  if (plan.makes?.length) write("makes", listOfPlaces(plan.makes, terms.hashLength));
  if (plan.steps !== undefined && terms.checkpoints.length > 0) write("series", "");
  const hooks = linkHooks(directory, terms);
  if (hooks.length > 0 || terms.events.length > 1 || Object.keys(terms.programs).length > 0)
    write("line", joinRecords(["git", ...caller.globalArgs, caller.command, ...caller.args]));
  for (const name of ["git", ...Object.keys(terms.programs), ...(terms.editor ? [EDITOR_LINK] : [])])
    fs.symlinkSync(BRIDGE_PATH, fsPath(`${directory}/${name}`));
  if (!reserveRoom(directory, like.size)) throw new HandOff("failure", "the disk has no room for a second index");
}

/** The format of `LAUNCHERS_FILES.makes`. */
function listOfPlaces(files: readonly Bytes[], hashLength: number): Bytes {
  const directories = new Set([""]);
  for (const file of files) addAbove(directories, file);
  const made = new Set(files);
  const places = [...new Set([...files, ...directories])].sort().slice(1);
  return joinRecords([String(hashLength), ...places.map((place) => (made.has(place) ? "f" : "d") + place)]);
}
