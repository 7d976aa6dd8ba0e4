/**
 * Every program that Git starts inherits its private index, unless something is done about it. These are the ways in
 * which Git starts one, and what keeps each from the private index. An option that tgit does not know is handed off,
 * so a new one cannot add to the list.
 *
 * | program | in a read | in a write |
 * | --- | --- | --- |
 * | pager | wrapped; where none is foreseen, `GIT_PAGER=cat` rules one out | hand-off |
 * | external diff, textconv | every one is wrapped, whichever files it is for | never run |
 * | hooks | hand-off for the textconv cache's ref; the private index cannot be locked, so it raises none | on the bridge |
 * | hooks in the config | as above | hand-off, if the command may raise the event |
 * | Git LFS with no extension | reads no index there | the same, and any Git that it runs is on the bridge |
 * | other filters, merge drivers, a driver's setting that is new to tgit | hand-off | hand-off |
 * | lazy fetch, with its transport, hooks and `gc` | see `partial-clone.ts` | on the bridge |
 * | signing and checking programs, `%(describe)` | hand-off for any format that may ask for one | on the bridge |
 * | manual viewer, `--exec`, merge strategies, a key command | hand-off | hand-off |
 * | file system monitor | turned off | turned off |
 * | Git in a submodule | Git unsets `GIT_INDEX_FILE`, and tgit's settings stay out by an include | on the bridge |
 * | maintenance | never run | the launcher runs it after the transaction |
 * | Gits that do a part of the command | `column`, `submodule summary` and those of `describe` only read | see `STAYING_CHILDREN` |
 * | other Gits: status, commit, fetch | never run | on the bridge |
 */
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { withBlobs } from "../git/blob-needed.ts";
import type { Config } from "../git/config/config.ts";
import { ATTRIBUTES_FILE } from "../git/rules/attributes.ts";
import { HandOff } from "../hand-off.ts";
import { isNamed } from "../repo-path.ts";
import type { Caches } from "../status/status-cache.ts";
import type { WritePlan } from "./plan.ts";
import type { Programs } from "./programs.ts";

export type Setting = readonly [key: Bytes, value: Bytes];

const DRIVER_KEY = /^(diff|filter)\.(.+)\.([^.]+)$/s;
const DIFF_COMMAND = /^diff\.(.+\.(textconv|command)|external)$/s;
const NO_COMMAND =
  /^(diff\.(color\..*|.+\.(x?funcname|binary|wordregex|algorithm|trustexitcode|cachetextconv))|filter\..+\.required)$/s;
const LFS_FILTER = /^git[- ]lfs (clean|smudge|filter-process)( --skip)?( -- %f)?$/;
/** With these, Git LFS runs further programs. */
const LFS_PROGRAM = /^lfs\.(extension|customtransfer)\./;
const BUILT_IN_FORMAT = /^(|oneline|short|medium|full|fuller|reference|email|mboxrd|raw)$/;

/** The keys that name a driver's or filter's program, or may. */
function commandKeys(config: Config): Bytes[] {
  const keys = config.keys();
  const isPlainLfs = !keys.some((key) => LFS_PROGRAM.test(key));
  return keys.filter((key) => {
    if (isPlainLfs && key.startsWith("filter.") && LFS_FILTER.test(config.raw(key) ?? "")) return false;
    return key === "diff.external" || (DRIVER_KEY.test(key) && !NO_COMMAND.test(key));
  });
}

/** Those of `keys` that the attributes choose for any of `paths`. */
function chosenFor(keys: readonly Bytes[], paths: readonly RepoPath[], { tracked }: Caches): Bytes[] {
  if (keys.length === 0 || paths.length === 0) return [];
  const chosen = new Set(["diff.external", "diff.default"]);
  for (const path of paths) {
    const attributes = tracked.attributesOf(path);
    for (const kind of ["diff", "filter", "merge"]) {
      if (typeof attributes.get(kind) === "string") chosen.add(`${kind}.${attributes.get(kind)}`);
    }
  }
  return keys.filter((key) => chosen.has(key) || chosen.has(key.slice(0, key.lastIndexOf("."))));
}

/** Whether Git may run a driver or filter for any of `paths`. */
export function mayRunDriver(paths: readonly RepoPath[], config: Config, caches: Caches): boolean {
  return chosenFor(commandKeys(config), paths, caches).length > 0;
}

/**
 * The settings that give every diff driver the real index. Hands off if a program that cannot be given it may run for
 * `paths`, which are undefined where they cannot be foreseen.
 */
export function shieldDrivers(
  paths: readonly RepoPath[] | undefined,
  { config, caches, programs }: { config: Config; caches: Caches; programs: Programs },
): Setting[] {
  const [settings, exposed]: [Setting[], Bytes[]] = [[], []];
  for (const key of commandKeys(config)) {
    // Git would throw away the cache of a rewritten textconv, its messages quote a filter, and `-c` ends a key at `=`.
    const isCached = key.endsWith(".textconv") && config.boolean(key.replace(/\w+$/, "cachetextconv"), false);
    const canWrap = DIFF_COMMAND.test(key) && !isCached && !key.includes("=");
    const wrapped = canWrap ? programs.wrap(config.string(key)!, true) : undefined;
    if (wrapped === undefined) exposed.push(key);
    else settings.push([key, wrapped]);
  }
  const [key] = paths ? chosenFor(exposed, paths, caches) : exposed;
  if (key === undefined) return settings;
  throw exposure(key);
}

/** Hands off a write for which Git may run a filter or a merge driver. */
export async function checkNoProgramExposed(plan: WritePlan, config: Config): Promise<void> {
  const { caches, files, rewrites, merges } = plan;
  const isDriver = (key: Bytes): boolean => /^merge\..+\.driver$/s.test(key) && config.raw(key) !== "true";
  const filters = commandKeys(config).filter((key) => key.startsWith("filter."));
  const exposed = [...filters, ...(merges ? config.keys().filter(isDriver) : [])];
  if (exposed.length === 0) return;
  // Git may then go by other attributes than those in the work tree.
  const isDoubtful = [...rewrites, ...caches.tracked.changes.keys()].some((path) => isNamed(path, ATTRIBUTES_FILE));
  const hasDefault = exposed.includes(`merge.${config.raw("merge.default")}.driver`);
  const [key] = isDoubtful || hasDefault ? exposed : await withBlobs(() => chosenFor(exposed, files, caches));
  if (key !== undefined) throw exposure(key);
}

function exposure(key: Bytes): HandOff {
  return new HandOff(key.startsWith("filter.") ? "filter" : "driver", `the program of ${key} might read the index`);
}

/** Hands off a `--format` or `--pretty` that may start a program. A name that is not Git's own may stand for any. */
export function checkFormat(format: Bytes): void {
  const isKnown = /%|^t?format:/.test(format) ? !/%[-+ ]?(G|\(describe)/.test(format) : BUILT_IN_FORMAT.test(format);
  if (!isKnown) throw new HandOff("option", "the format may start a program");
}
