/**
 * Every program that the Git of a transaction starts would inherit the private index and its settings.
 *
 * | program | what keeps it from those |
 * | --- | --- |
 * | hooks | `core.hooksPath` names the transaction's folder, where each is a link to tgit |
 * | maintenance | the launcher runs it after the transaction |
 * | other Gits: status, commit, fetch, those in submodules | `GIT_EXEC_PATH` names that folder, where `git` is a link to tgit |
 * | the Gits that do a part of a stash or a merge | nothing: they are meant to; see `STAYING_CHILDREN` |
 * | a signing program that the config names | it is replaced by a link to tgit |
 * | Git LFS, and the usual gpg, gpgsm and ssh-keygen | they read no index, and any Git that they run is the link |
 * | other filters, merge drivers, hooks in the config, a key command | hand-off |
 * | editor, pager, `--exec`, merge strategies | the command hands off before it could start one |
 */
import fs from "node:fs";
import { type Bytes, fsPath } from "../../protocol/bytes.ts";
import { type RepositoryLocation, resolveFrom } from "../../protocol/place/repository.ts";
import { withBlobs } from "../git/blob-needed.ts";
import type { Config } from "../git/config/config.ts";
import { ATTRIBUTES_FILE } from "../git/rules/attributes.ts";
import { HandOff } from "../hand-off.ts";
import { LFS_FILTER, type Setting } from "../private-index/children.ts";
import { isNamed, isWithin } from "../repo-path.ts";
import { list, lstat } from "../system/disk.ts";
import type { WritePlan } from "../private-index/plan.ts";

/** The hooks that the writing commands run. */
const HOOKS = `
  pre-commit pre-merge-commit prepare-commit-msg commit-msg post-commit pre-rebase post-checkout post-merge post-rewrite
  reference-transaction`
  .trim()
  .split(/\s+/);

const SIGNING_KEY = /^gpg\.((openpgp|x509|ssh)\.)?program$/;

/** The hooks that exist, each by the name that Git would run it by. */
export function findHooks(
  config: Config,
  location: RepositoryLocation,
  { rewrites }: WritePlan,
): Record<string, Bytes> {
  const { worktree, commonDir } = location;
  const named =
    config.path("core.hookspath") ?? (commonDir === `${worktree}/.git` ? ".git/hooks" : `${commonDir}/hooks`);
  const directory = resolveFrom(worktree, named).replace(/\/\.(?=\/|$)|\/+$/g, "");
  const inTree = isWithin(directory, worktree) ? directory.slice(worktree.length + 1) : undefined;
  if (named === "" || (inTree !== undefined && rewrites.some((path) => isWithin(path, inTree))))
    throw new HandOff("hook", "the command may change the hooks themselves");
  const hasLink = list(directory).some((entry) => entry.isSymbolicLink()) || lstat(directory)?.isSymbolicLink();
  if (hasLink) throw new HandOff("hook", "a hook is reached through a link");
  const present = list(directory).map(({ name }) => name);
  // Git may write a private index at other moments than the real one.
  if (present.includes("post-index-change")) throw new HandOff("hook", "there is a post-index-change hook");
  const hooks = HOOKS.filter((name) => present.includes(name));
  for (const name of hooks) {
    try {
      fs.accessSync(fsPath(`${directory}/${name}`), fs.constants.X_OK);
    } catch {
      throw new HandOff("hook", `Git may have advice on the hook ${name}, which cannot be run`);
    }
  }
  return Object.fromEntries(hooks.map((name) => [name, `${named.replace(/\/+$/, "")}/${name}`]));
}

/** The signing programs that the config names: the key, which also names the link, and the program. */
export function findSigners(config: Config): Setting[] {
  const keys = config.keys().filter((key) => SIGNING_KEY.test(key));
  // Two keys name the program for OpenPGP, and the later one counts.
  const same = (key: Bytes): Bytes[] => (/x509|ssh/.test(key) ? [key] : ["gpg.program", "gpg.openpgp.program"]);
  return keys.map((key) => [key, config.string(...same(key))!]);
}

/** Hands off if Git may start a program that cannot be given the real index. */
export async function checkPrograms(config: Config, { caches, files, rewrites, merges }: WritePlan): Promise<void> {
  const keys = config.keys();
  const other = keys.find((key) => key.startsWith("hook.") || key === "gpg.ssh.defaultkeycommand");
  if (other !== undefined) throw new HandOff("hook", `${other} is set`);
  const isExposed = (key: Bytes): boolean =>
    key.startsWith("filter.")
      ? !key.endsWith(".required") && !LFS_FILTER.test(config.raw(key) ?? "")
      : merges === true && /^merge\..+\.driver$/s.test(key) && config.raw(key) !== "true";
  const exposed = new Set(keys.filter(isExposed).map((key) => key.slice(0, key.lastIndexOf("."))));
  if (exposed.size === 0) return;
  const refuse = (name: Bytes): HandOff =>
    new HandOff(name.startsWith("filter.") ? "filter" : "driver", `the program of ${name} might read the index`);
  const { tracked } = caches;
  // Git may then go by other attributes than those in the work tree.
  const doubtful = [...rewrites, ...tracked.changes.keys()].some((path) => isNamed(path, ATTRIBUTES_FILE));
  if (doubtful || exposed.has(`merge.${config.raw("merge.default")}`)) throw refuse([...exposed][0]!);
  for (const path of files) {
    const attributes = await withBlobs(() => tracked.attributesOf(path));
    const chosen = ["filter", "merge"]
      .map((kind) => `${kind}.${attributes.get(kind)}`)
      .find((name) => exposed.has(name));
    if (chosen !== undefined) throw refuse(chosen);
  }
}
