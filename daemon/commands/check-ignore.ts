import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { quoted } from "../format/path-display.ts";
import { withBlobs } from "../git/blob-needed.ts";
import { ignoreFilesAbove, type IgnoreRule } from "../git/rules/ignore-rules.ts";
import { Pathspec, type PathspecContext } from "../git/rules/pathspec.ts";
import { sparseDirectoriesOf } from "../git/sparse-expansion.ts";
import { unquoted } from "../git/unquoted.ts";
import { HandOff } from "../hand-off.ts";
import { rangesOf } from "../private-index/entry-ranges.ts";
import { parentOf, topmostIn, withoutSlash } from "../repo-path.ts";
import type { Caches } from "../status/status-cache.ts";
import { lstat } from "../system/disk.ts";
import type { Command, Sources } from "./command.ts";
import type { Invocation } from "./invocation.ts";
import { type OptionTable, parseOptions } from "./options.ts";
import { checkExpandsQuietly } from "./sparse-reads.ts";

const TABLE: OptionTable = {
  known: ["quiet", "verbose", "stdin", "non-matching", "no-index"],
  others: ["index", "help"],
  letters: { q: "quiet", v: "verbose", z: "null", n: "non-matching" },
};

/** Git spends most of its time on a path in going through the index. Without that, it is far quicker than the daemon. */
const MAX_PATHS_WITHOUT_INDEX = 200;

export const checkIgnore: Command = (invocation) => {
  const { input, pathspecContext } = invocation;
  const { options, operands } = parseOptions(invocation, TABLE);
  const has = (name: string): boolean => options.some(([given]) => given === name);
  const [quiet, verbose, nul] = [has("quiet"), has("verbose"), has("null")];
  const fitsSource = has("stdin") ? operands.length === 0 : operands.length > 0 && !nul;
  if (!fitsSource || (quiet && (verbose || operands.length > 1)) || (has("non-matching") && !verbose))
    throw new HandOff("usage", "Git explains how to use check-ignore");
  if (pathspecContext.mode) throw new HandOff("usage", "Git refuses pathspec modes here");
  if (has("stdin") && input.length === 0) return { inputTerminator: nul ? "\0" : "\n" };
  const names = has("stdin") ? input.map((line) => (nul ? line : unquoted(line))) : operands;
  if (has("no-index") && names.length > MAX_PATHS_WITHOUT_INDEX)
    throw new HandOff("git-is-faster", "there are many paths, and no index to read");

  return {
    needs: ["valid-branch"],
    async fromMemory(sources) {
      const { cache, config } = sources;
      const caches = await cache.update(false);
      if (caches.snapshot.index.isSparse) checkExpandsQuietly(cache.files, config, invocation);
      const rules = await withBlobs(() => names.map((name) => ruleFor(name, pathspecContext, caches, has("no-index"))));
      const quoteHighBytes = config.boolean("core.quotepath", true);
      const show = (text: Bytes): Bytes => (nul ? text : quoted(text, quoteHighBytes));
      let [code, stdout] = [1, ""];
      for (const [at, rule] of rules.entries()) {
        const counts = rule !== undefined && (verbose || !rule.pattern.negated);
        if (counts) code = 0;
        if (quiet || !(counts || has("non-matching"))) continue;
        const fields =
          rule && verbose
            ? [show(fileOf(rule, invocation, sources)), rule.pattern.line, rule.pattern.text]
            : ["", "", ""];
        if (verbose) stdout += nul ? `${fields.join("\0")}\0` : `${fields.join(":")}\t`;
        stdout += show(names[at]!) + (nul ? "\0" : "\n");
      }
      return { code, stdout };
    },
  };
};

/** The rule that decides on a path, unless the name, taken as a pathspec, matches something tracked. */
function ruleFor(name: Bytes, context: PathspecContext, caches: Caches, ignoresIndex: boolean): IgnoreRule | undefined {
  const { snapshot, untracked, worktree } = caches;
  const { index } = snapshot;
  if (/^:(?!\/[\w.])/.test(name)) throw new HandOff("pathspec", "a path has pathspec magic");
  const pathspec = new Pathspec([name], context);
  const item = pathspec.includes[0]!;
  const path = withoutSlash(item.pattern);
  const directory: RepoPath = parentOf(item.pattern);
  const isLink = { has: (above: RepoPath): boolean => worktree.lstat(above)?.isSymbolicLink() ?? false };
  if (path === "" || (!worktree.isDirectory(directory) && topmostIn(isLink, directory) !== undefined))
    throw new HandOff("symbolic-link", "a path is the root, or lies beyond a symbolic link");
  // The rules in these are not watched.
  if (
    index.gitlinkAround(directory) ||
    /(^|\/)\.git\//i.test(item.pattern) ||
    untracked.untracked.hasLeafAbove(item.pattern)
  )
    throw new HandOff("nested-repository", "a path lies in another repository");
  for (const sparse of sparseDirectoriesOf(index).keys())
    if (pathspec.overlaps(sparse))
      throw new HandOff("sparse-index", `a path may lie in the sparse directory '${sparse}'`);
  const isSkipped = (file: RepoPath): boolean => index.find(file) >= 0 && index.isSkipWorktree(index.find(file));
  if (ignoresIndex && ignoreFilesAbove(item.pattern).some(isSkipped))
    throw new HandOff("rule-file", "ignore files may be only in the index");

  for (const [start, end] of ignoresIndex ? [] : rangesOf(index, pathspec))
    for (let at = start; at < end; at++) if (item.match(index.path(at))) return undefined;
  // With a final slash, Git takes the path for a nameless file in that directory.
  return untracked.rules.decidingRule(item.pattern, worktree.isDirectory(path));
}

/** A rule's file, as Git names it. */
function fileOf({ file }: IgnoreRule, { namesRepository, environment }: Invocation, { cache, config }: Sources): Bytes {
  if (typeof file === "string") return file;
  const { settings } = cache.files.current();
  if (file === 0 && environment.respelled)
    throw new HandOff("other-config", `Git spells the global ignore file by your ${environment.respelled}`);
  if (file === 0) return config.path("core.excludesfile") ?? settings.excludeFiles[0]!;
  const { worktree, gitDir } = cache.files.location;
  // Otherwise the name depends on the way by which Git came to the git directory.
  const isFound = !namesRepository && !lstat(`${worktree}/.git`)?.isSymbolicLink();
  if (isFound && gitDir !== `${worktree}/.git`) return settings.excludeFiles[file]!;
  if (isFound && config.raw("core.worktree") === undefined) return ".git/info/exclude";
  throw new HandOff("other-place", "Git has its own spelling of the path to info/exclude");
}
