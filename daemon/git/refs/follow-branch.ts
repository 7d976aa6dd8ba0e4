import type { Bytes } from "../../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../../protocol/place/repository.ts";
import { list, lstat, readBytes, stat } from "../../system/disk.ts";
import { HandOff } from "../../hand-off.ts";
import type { Branch } from "./branch.ts";
import { type BranchTip, readBranchTip, readDetachedTip, type RefSources } from "./branch-tip.ts";
import { TrackingLines } from "./tracking-lines.ts";
import type { Config } from "../config/config.ts";
import { type Derivation, Derived } from "../derived.ts";
import type { InstalledGit } from "../installed-git.ts";

/** Where Git looks for a ref that is given by a short name. */
export const REF_RULES = ["%", "refs/%", "refs/tags/%", "refs/heads/%", "refs/remotes/%", "refs/remotes/%/HEAD"];

const UNDESCRIBED = { description: [], uncountedDescription: [], isPicking: false };

const LOG_LINE = /^([\da-f]{40} [\da-f]{40}|[\da-f]{64} [\da-f]{64}) [^>\0]*> [1-9]\d* [+-]\d{4}(\t|$)/;

/** Asks Git about HEAD, in any ref format, and again only when a file that the answer came from changes. */
export function followBranch(
  { git, location, objects }: RefSources,
  config: Config,
  beforeReading: () => void,
): Derived<Branch> {
  const reftable = usesReftable(config);
  const sourcesFor = (names: readonly Bytes[]): Bytes[] => [
    `${location.commonDir}/shallow`,
    `${location.commonDir}/info/grafts`,
    ...(reftable ? reftableSources(location) : refFileSources(location, names)),
  ];
  /** `git status` has shown that Git accepts this config, and counts the stashes alike. */
  let isAccepted = false;
  const lines = new TrackingLines();
  const sources = { git, location, objects };
  const log = `${location.gitDir}/logs/HEAD`;
  const lastCheckout = (): Bytes | undefined =>
    [...(readBytes(log) ?? "").matchAll(/\tcheckout: moving from [^ \n]+ to ([^ \n]+)/g)].at(-1)?.[1];
  const [rebases, bisection] = [["rebase-merge", "rebase-apply"], ["BISECT_LOG"]].map((names) =>
    names.map((name) => `${location.gitDir}/${name}`),
  ) as [Bytes[], Bytes[]];

  const readDetached = async (stashes: number): Promise<Branch | undefined> => {
    const tip = await readDetachedTip(sources, config);
    if (!tip) return undefined;
    const onto = rebases.map((folder) => readBytes(`${folder}/onto`)).find(Boolean);
    if (!/^[\da-f]{40,}\n?$|[~^]/.test(onto ?? lastCheckout() ?? "")) return undefined;
    // Git itself gives the long form during these, so each of their steps is spared a `git status`.
    const isInProgress = [...rebases, ...bisection].some(stat);
    const wording = isInProgress ? UNDESCRIBED : await askWording(git, location, config, tip);
    return { ...tip, ...wording, stashes };
  };
  const readOnBranch = async (stashes: number): Promise<Branch | undefined> => {
    const tip = await readBranchTip(sources, config);
    return tip && { ...tip, ...(lines.recall(tip) ?? (await askWording(git, location, config, tip))), stashes };
  };
  const read = async (): Promise<Branch> => {
    const stashes = isAccepted && !reftable ? countStashes(location) : undefined;
    const quick = stashes === undefined ? undefined : ((await readOnBranch(stashes)) ?? (await readDetached(stashes)));
    const branch = quick ?? (await askStatus(git, location, config));
    lines.learn(branch);
    isAccepted = quick !== undefined || branch.stashes === countStashes(location);
    return branch;
  };
  const derive = async (): Promise<Derivation<Branch>> => {
    beforeReading();
    const branch = await read();
    if (branch.name !== null)
      return { value: branch, sources: sourcesFor(branch.upstream === null ? [] : [branch.upstream]) };
    // A detached HEAD is described by the last checkout in its log, abbreviated to suit the number of objects.
    const target = lastCheckout();
    const others = [...rebases, ...bisection, log, `${location.commonDir}/objects/pack`];
    return { value: branch, sources: [...sourcesFor(target ? [target] : []), ...others] };
  };
  return new Derived(derive, () => sourcesFor([]));
}

function stashLog({ commonDir }: Pick<RepositoryLocation, "commonDir">): Bytes {
  return `${commonDir}/logs/refs/stash`;
}

/** Each entry of the stash is a line of its log. Undefined if any is not as Git writes it. */
function countStashes(location: RepositoryLocation): number | undefined {
  const lines = (readBytes(stashLog(location)) ?? "").split("\n");
  const isWhole = lines.pop() === "" && lines.every((line) => LOG_LINE.test(line));
  return isWhole ? lines.length : undefined;
}

function usesReftable(config: Config): boolean {
  return config.raw("extensions.refstorage") === "reftable";
}

function reftableSources({ gitDir, commonDir }: RepositoryLocation): Bytes[] {
  return [`${gitDir}/reftable/tables.list`, `${commonDir}/reftable/tables.list`];
}

function refFileSources({ gitDir, commonDir }: RepositoryLocation, shortNames: readonly Bytes[]): Bytes[] {
  if (lstat(`${gitDir}/HEAD`)?.isSymbolicLink()) throw new HandOff("head", "HEAD is a symbolic link");
  const replacements = `${commonDir}/refs/replace`;
  // Git lengthens a short name that has become ambiguous, and shortens it again later.
  const names = shortNames.flatMap((name) => [...new Set([name, name.replace(/^(refs\/)?(remotes|heads)\//, "")])]);
  const refs = new Set([`${gitDir}/HEAD`, `${commonDir}/refs/stash`]);
  for (const name of names) for (const rule of REF_RULES) refs.add(`${commonDir}/${rule.replace("%", () => name)}`);
  for (const name of names) refs.add(`${gitDir}/${name}`);
  // The loop also visits the targets that it adds.
  for (const ref of refs) {
    const target = stat(ref)?.isFile() && /^ref:[ \t\r\n]*([^ \t\r\n]+)/.exec(readBytes(ref) ?? "")?.[1];
    // Some refs belong to one worktree.
    if (target) for (const directory of [commonDir, gitDir]) refs.add(`${directory}/${target}`);
  }
  const replaced = list(replacements).map(({ name }) => `${replacements}/${name}`);
  return [...refs, `${commonDir}/packed-refs`, stashLog({ commonDir }), replacements, ...replaced];
}

/**
 * With a pathspec that matches nothing, status looks at no file. It does compare HEAD with the index, which on the real
 * one takes half as long as on an empty one.
 */
async function statusHeader(
  git: InstalledGit,
  location: RepositoryLocation,
  settings: readonly string[],
  options: readonly string[],
): Promise<Bytes[]> {
  const args = [...settings.flatMap((setting) => ["-c", setting]), "status", ...options, "-uno", "--no-renames"];
  return (await git.output(location, [...args, "--", ":(literal).git/none"])).split("\n");
}

/** This fails where Git refuses the index. */
async function askStatus(git: InstalledGit, location: RepositoryLocation, config: Config): Promise<Branch> {
  const [lines, objects] = await Promise.all([
    statusHeader(git, location, [], ["--porcelain=v2", "--branch", "--show-stash", "--ahead-behind"]),
    git.run(location, ["rev-parse", "HEAD", "HEAD^{tree}"]),
  ]);
  const field = (name: string): Bytes | null =>
    lines.find((line) => line.startsWith(`# ${name} `))?.slice(name.length + 3) ?? null;
  const [oid, head, upstream] = [field("branch.oid"), field("branch.head"), field("branch.upstream")];
  if (oid === null || head === null) throw new HandOff("head", "HEAD is not understood");
  const [commit, tree] = objects.status === 0 ? objects.stdout.split("\n") : ["(initial)"];
  if (commit !== oid) throw new HandOff("keeps-changing", "HEAD is moving");
  const counts = /^\+(\d+) -(\d+)$/.exec(field("branch.ab") ?? "");
  const branch = {
    oid: oid === "(initial)" ? null : oid,
    tree: tree ?? null,
    name: head === "(detached)" ? null : head,
    upstream,
    divergence: counts && { ahead: Number(counts[1]), behind: Number(counts[2]) },
    stashes: Number(field("stash")),
    isPicking: false,
  };
  return { ...branch, ...(await askWording(git, location, config, branch)) };
}

async function askWording(
  git: InstalledGit,
  location: RepositoryLocation,
  config: Config,
  branch: BranchTip,
): Promise<Pick<Branch, "description" | "uncountedDescription" | "isPicking">> {
  const tracks = branch.upstream !== null && branch.oid !== null;
  if (branch.name !== null && !tracks && !usesReftable(config)) return UNDESCRIBED;

  const plain = ["color.status=false", "status.displayCommentPrefix=false", "advice.statusAheadBehindWarning=false"];
  const hints = config.boolean("advice.statushints", true) ? [] : ["advice.statusHints=true"];
  const differs = branch.divergence !== null && branch.divergence.ahead + branch.divergence.behind > 0;
  const [long, uncounted = long] = await Promise.all([
    statusHeader(git, location, [...plain, ...hints], ["--long", "--ahead-behind"]),
    differs ? statusHeader(git, location, [...plain, ...hints], ["--long", "--no-ahead-behind"]) : undefined,
  ]);
  const describe = (text: Bytes[]): Bytes[] =>
    branch.name === null ? text.slice(0, 1) : text.slice(1, tracks ? text.indexOf("") : 1);
  if (branch.name === null && long[0]!.startsWith("On branch"))
    throw new HandOff("head", "a branch is named '(detached)'");
  return {
    description: describe(long),
    uncountedDescription: describe(uncounted),
    isPicking: usesReftable(config) && long.some((line) => /^You are currently (cherry-picking|reverting)/.test(line)),
  };
}
