// The commands that are answered on another index, and what each needs of it.
import type { Bytes } from "../../../protocol/bytes.ts";
import { SNAPSHOT_COMMAND } from "../../../protocol/wire/other-index.ts";
import type { Config } from "../../git/config/config.ts";
import { Pathspec } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import { checkMayLeaveGitDirectory } from "../../other-index/cone-directory.ts";
import { indexFromTree } from "../../other-index/from-tree.ts";
import { type IndexFile, indexOf, type NewVersion } from "../../other-index/index-files.ts";
import { foldedRun, type Job, partialRun, sameEntries, treeRun } from "../../other-index/jobs.ts";
import type { OtherCache } from "../../other-index/other-cache.ts";
import type { Scope } from "../../other-index/stat-data.ts";
import { checkNoProgramExposed } from "../../private-index/children.ts";
import type { Sources, Ways } from "../command.ts";
import type { Invocation } from "../invocation.ts";
import { checkNeeds } from "../needs.ts";
import { type OptionTable, parseOptions, unknownOption } from "../options.ts";
import { COMMANDS } from "../table.ts";

/** What a use is given, in a turn. */
export interface Scene {
  /** Of the real index; but `config` is that of the git directory which the command names. */
  readonly sources: Sources;
  readonly readIndex: () => Promise<IndexFile>;
  /** The same sources as they would be with that index. */
  readonly sourcesFor: (file: IndexFile, scope: Scope) => Promise<Sources & { readonly cache: OtherCache }>;
}

export type Use = {
  readonly needsWorktree: boolean;
  /** It reads no ref or object itself, so it is right in a second git directory too. */
  readonly suitsSecond: boolean;
} & ({ readonly reads: Ways } | { readonly job: (scene: Scene) => Promise<Job> });

export const WHOLE: Scope = { pathspec: Pathspec.ALL, rehashes: false };

const USES: Readonly<Record<string, (invocation: Invocation) => Use>> = {
  add: staging,
  stage: staging,
  "update-index": staging,
  "read-tree": readTree,
  "write-tree": writeTree,
  stash: createStash,
  status: reading,
  diff: reading,
  "diff-index": reading,
  "diff-files": (invocation) => ({ ...reading(invocation), suitsSecond: true }),
  "ls-files": (invocation) => ({ ...reading(invocation), suitsSecond: true }),
  [SNAPSHOT_COMMAND]: snapshot,
};

export function useOf(invocation: Invocation): Use {
  const { command, elsewhere } = invocation;
  const use = Object.hasOwn(USES, command) ? USES[command]!(invocation) : undefined;
  if (use && (use.suitsSecond || !elsewhere?.second)) return use;
  throw leftToGit(invocation);
}

export function leftToGit({ elsewhere }: Invocation): HandOff {
  return elsewhere?.second
    ? new HandOff("other-place", "--git-dir, --work-tree or their variables name another repository")
    : new HandOff("variable", "GIT_INDEX_FILE names another index");
}

function waysOf(invocation: Invocation): Ways {
  const ways = COMMANDS.get(invocation.command)!(invocation);
  if ("inputTerminator" in ways) throw leftToGit(invocation);
  return ways;
}

function reading(invocation: Invocation): Use {
  return { needsWorktree: true, suitsSecond: false, reads: waysOf(invocation) };
}

/** Runs a command's own plan. Where that finds nothing to write, Git would succeed in silence, or else it is handed off. */
async function planned(
  ways: Ways,
  { command, args }: Pick<Invocation, "command" | "args">,
  sources: Sources,
  { mtimeMs }: IndexFile,
  finish: (version: NewVersion | undefined) => Job,
): Promise<Job> {
  const plan = await ways.written?.(sources);
  if (plan) {
    await checkNoProgramExposed(plan, sources.config);
    const { objects } = sources.cache.files;
    return partialRun(plan, { args: [command, ...(plan.args ?? args)], mtimeMs, objects }, finish);
  }
  await checkNeeds(ways.needs?.filter((need) => need !== "no-lock") ?? [], sources.cache);
  const printed = await ways.fromMemory?.(sources);
  const isSilent =
    typeof printed === "object" && "code" in printed && !printed.code && !printed.stdout && !printed.stderr;
  if (printed === "" || isSilent) return finish(undefined);
  throw new HandOff("variable", "on another index, only Git can tell what this comes to");
}

function staging(invocation: Invocation): Use {
  const ways = waysOf(invocation);
  if (invocation.args.includes("--again") || invocation.args.includes("-g")) throw unknownOption("--again");
  const job = async ({ readIndex, sourcesFor }: Scene): Promise<Job> => {
    const scope = ways.scope?.() ?? WHOLE;
    const file = await readIndex();
    const sources = await sourcesFor(file, scope);
    const { index } = sources.cache;
    const withStatData = (): Job => (index === file.index ? undefined : sameEntries({ ...file, index }));
    return planned(ways, invocation, sources, file, (version) => version ?? withStatData());
  };
  return { needsWorktree: true, suitsSecond: ways.scope !== undefined, job };
}

function writeTree({ args }: Invocation): Use {
  if (args.length > 0) throw unknownOption(args[0]!);
  const job = async ({ readIndex }: Scene): Promise<Job> => treeRun(await readIndex(), (version) => version);
  return { needsWorktree: false, suitsSecond: true, job };
}

function createStash(invocation: Invocation): Use {
  const { command, args } = invocation;
  if (args[0] !== "create") throw leftToGit(invocation);
  const { written } = waysOf(invocation);
  const job = async ({ readIndex, sourcesFor }: Scene): Promise<Job> => {
    const file = await readIndex();
    const sources = await sourcesFor(file, WHOLE);
    const { cache, config } = sources;
    checkMayLeaveGitDirectory(cache.files);
    await cache.followHead();
    const plan = (await written!(sources))!;
    await checkNoProgramExposed(plan, config);
    return foldedRun(plan, { args: [command, ...args], mtimeMs: file.mtimeMs, objects: cache.files.objects });
  };
  return { needsWorktree: true, suitsSecond: false, job };
}

/** With no option, Git does not read the old index, and looks at no file. */
function readTree(invocation: Invocation): Use {
  const { args, environment } = invocation;
  if (args.length !== 1 || args[0]!.startsWith("-")) throw new HandOff("option", "only one tree is read without Git");
  if (environment.get("GIT_INDEX_VERSION") !== undefined) throw new HandOff("variable", "GIT_INDEX_VERSION is set");
  const job = async ({ sources: { cache, config, revisions } }: Scene): Promise<Job> => {
    const { objects } = cache.files;
    objects.renewIfStale();
    await revisions.checkHistory();
    const root = await objects.read(`${await revisions.idOf(args[0]!)}^{tree}`);
    if (!root) throw new HandOff("revision", "that is no tree");
    const { index, tree } = await indexFromTree(root.oid, cache.files.current().index, objects, newVersion(config));
    return sameEntries({ index, mtimeMs: Date.now(), hasChecksum: true }, tree);
  };
  return { needsWorktree: false, suitsSecond: false, job };
}

function newVersion(config: Config): number {
  const version = config.integer("index.version") ?? (config.boolean("feature.manyfiles", false) ? 4 : 2);
  if (version < 2 || version > 4) throw new HandOff("config", "Git warns of the value of index.version");
  return version;
}

const SNAPSHOT_OPTIONS: OptionTable = { known: ["untracked", "no-untracked"], letters: {} };

/** `add` and `write-tree` on a version of the real index that is only ever in memory. */
function snapshot(invocation: Invocation): Use {
  if (invocation.elsewhere) throw leftToGit(invocation);
  const { options, operands } = parseOptions(invocation, SNAPSHOT_OPTIONS);
  const args: Bytes[] = [options.at(-1)?.[0] === "no-untracked" ? "--update" : "--all", "--", ...operands];
  const add = { ...invocation, command: "add", args };
  const ways = waysOf(add);
  const job = ({ sources }: Scene): Promise<Job> => {
    const { index } = sources.cache.files.current();
    const file = { index, mtimeMs: index.timestamp * 1000, hasChecksum: false };
    const finish = (version: NewVersion | undefined): Job =>
      treeRun(version ? { ...file, index: indexOf(version) } : file, () => undefined);
    return planned(ways, add, sources, file, finish);
  };
  return { needsWorktree: true, suitsSecond: false, job };
}
