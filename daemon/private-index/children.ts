/**
 * Every program that a narrowed Git starts inherits the private index, unless something is done about it. These are
 * the ways in which the narrowed commands start one, by the files of Git's source that do it.
 *
 * | program | started in | what keeps it from the private index |
 * | --- | --- | --- |
 * | pager | `pager.c` | wrapped; where none is foreseen, `GIT_PAGER=cat` rules one out |
 * | external diff, textconv | `diff.c` | every one is wrapped, whichever files it is for |
 * | hooks of the textconv cache's ref | `refs.c` | hand-off |
 * | clean, smudge and process filters | `convert.c` | hand-off, except for Git LFS with no extension, which reads no index there |
 * | a driver's setting that is new to tgit | | hand-off |
 * | lazy fetch, with its transport, hooks and `gc` | `promisor-remote.c` | see `partial-clone.ts` |
 * | signature check, `%(describe)` | `gpg-interface.c`, `pretty.c` | hand-off for any format that may ask for one |
 * | manual viewer | `git.c` | hand-off |
 * | file system monitor | `fsmonitor.c` | turned off |
 * | `post-index-change` hook | `read-cache.c` | never runs, as the private index cannot be locked |
 * | Git in a submodule | `submodule.c` | Git unsets `GIT_INDEX_FILE`, and tgit's settings stay out by an include |
 * | `git column` | `column.c` | reads no index |
 * | `git submodule summary`; the Gits of `describe --broken` | `wt-status.c`, `describe.c` | part of the answer; they only read |
 *
 * An option that tgit does not know is handed off, so a new one cannot add to the list.
 */
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import type { Config } from "../git/config/config.ts";
import { HandOff } from "../hand-off.ts";
import type { Caches } from "../status/status-cache.ts";
import type { Programs } from "./programs.ts";

export type Setting = readonly [key: Bytes, value: Bytes];

const DRIVER_KEY = /^(diff|filter)\.(.+)\.([^.]+)$/s;
const DIFF_COMMAND = /^diff\.(.+\.(textconv|command)|external)$/s;
const NO_COMMAND =
  /^(diff\.(color\..*|.+\.(x?funcname|binary|wordregex|algorithm|trustexitcode|cachetextconv))|filter\..+\.required)$/s;
export const LFS_FILTER = /^git[- ]lfs (clean|smudge|filter-process)( --skip)?( -- %f)?$/;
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
    for (const kind of ["diff", "filter"]) {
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
  throw new HandOff(key.startsWith("filter.") ? "filter" : "driver", `the program of ${key} might read the index`);
}

/** Hands off a `--format` or `--pretty` that may start a program. A name that is not Git's own may stand for any. */
export function checkFormat(format: Bytes): void {
  const isKnown = /%|^t?format:/.test(format) ? !/%[-+ ]?(G|\(describe)/.test(format) : BUILT_IN_FORMAT.test(format);
  if (!isKnown) throw new HandOff("option", "the format may start a program");
}
