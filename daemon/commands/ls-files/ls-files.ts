import type { Bytes, RepoPath } from "../../../protocol/bytes.ts";
import { formatEntryLines } from "../../format/entry-lines.ts";
import { quoted, relativePath } from "../../format/path-display.ts";
import { withBlobs } from "../../git/blob-needed.ts";
import { type GitIndex, MODE_GITLINK } from "../../git/index/git-index.ts";
import { HandOff } from "../../hand-off.ts";
import { foldCase, topmostIn, withoutSlash } from "../../repo-path.ts";
import type { Caches } from "../../status/status-cache.ts";
import { checkNamesNoFile } from "../add-planner.ts";
import type { Command, Printed, Sources } from "../command.ts";
import type { Invocation } from "../invocation.ts";
import { cachesToList } from "./sparse-listing.ts";
import { checkRuleFiles } from "./rule-checks.ts";
import { type ListingRequest, readListingRequest } from "./listing-options.ts";
import { narrowedListing, Unmatched } from "./narrowed-listing.ts";
import { listOthers } from "./other-files.ts";
import { listTracked, type Reason } from "./tracked-lines.ts";

/** A shorter listing is quickly made again. */
const MIN_KEPT_BYTES = 4096;

/** For each index, its last long listing that depends on nothing else. Tools that list it all ask again and again. */
const lastListings = new WeakMap<GitIndex, { readonly question: string; readonly printed: Printed }>();

export const lsFiles: Command = (invocation) => {
  const request = readListingRequest(invocation);
  const withoutRecursion = (sources: Sources): Sources => {
    if (request.has("recurse-submodules") && sources.cache.files.current().index.hasGitlinks)
      throw new HandOff("submodule", "Git lists the files of submodules");
    return sources;
  };
  return {
    needs: ["valid-branch"],
    fromMemory: (sources) => listFromMemory(request, invocation, withoutRecursion(sources)),
    narrowed: (sources, cause) => narrowedListing(request, invocation, withoutRecursion(sources), cause),
  };
};

async function listFromMemory(request: ListingRequest, invocation: Invocation, sources: Sources): Promise<Printed> {
  const { has, forGit, pathspec } = request;
  if (forGit) throw new HandOff("option", `the option '--${forGit}' needs Git`);
  if (has("ignored") && !(has("exclude-standard") && (has("others") || has("cached"))))
    throw new HandOff("usage", "Git explains how to use --ignored");
  pathspec.checkExclusions();
  const caches = await cachesToList(request, invocation, sources, has("modified"));
  const list = (): Promise<Printed> => withBlobs(() => listing(request, invocation, sources, caches));
  const { index, settings } = caches.snapshot;
  checkRuleFiles(request, caches);
  // In a sparse checkout, a file's tag depends on whether it is there.
  const tags = settings.sparseCheckout ? ["tags", "valid-tags"] : [];
  if (["others", "modified", "deleted", "ignored", "error-unmatch", ...tags].some(has)) return list();
  const question = JSON.stringify([invocation.args, pathspec.context, sources.config.boolean("core.quotepath", true)]);
  const last = lastListings.get(index);
  if (last?.question === question) return last.printed;
  const printed = await list();
  if (typeof printed === "string" && printed.length >= MIN_KEPT_BYTES) lastListings.set(index, { question, printed });
  return printed;
}

async function listing(
  request: ListingRequest,
  invocation: Invocation,
  sources: Sources,
  caches: Caches,
): Promise<Printed> {
  const { has, pathspec } = request;
  const { index } = caches.snapshot;
  const from = has("full-name") ? "" : pathspec.context.prefix;
  const [nul, quoteHighBytes] = [has("null"), sources.config.boolean("core.quotepath", true)];
  const [showsTags, showsValid, showsStage] = [
    has("tags") || has("valid-tags"),
    has("valid-tags"),
    has("stage") || has("unmerged"),
  ];
  const unmatched = new Set(has("error-unmatch") ? pathspec.includes : []);
  for (const item of unmatched) checkNamesNoFile(item, caches);
  const lines: Bytes[] = [];
  const counted = new Set([...unmatched].map(({ pattern }) => foldCase(withoutSlash(pattern))));
  const spent = new Set<RepoPath>();
  const show = (head: string, path: RepoPath, isGitlink: boolean): void => {
    if (counted.size > 0) {
      // Where it counts matches, some versions of Git use a pathspec no more once it has matched to the letter.
      const name = foldCase(withoutSlash(path));
      if (topmostIn(spent, name) !== undefined)
        throw new HandOff("pathspec", `a pathspec matches '${path}' a second time`);
      if (counted.has(name)) spent.add(name);
    }
    for (const item of unmatched)
      if (item.match(path) ?? (isGitlink && item.pattern === `${path}/`)) unmatched.delete(item);
    const name = relativePath(path, from);
    lines.push(head + (nul ? name : quoted(name, quoteHighBytes)));
  };
  const { unskipped } = caches.tracked;
  const tagOf = (at: number, reason: Reason): string => {
    const isSkipped = index.isSkipWorktree(at) && !(unskipped.size > 0 && unskipped.has(index.path(at)));
    const tag = reason !== "entry" ? reason : index.stage(at) > 0 ? "M " : isSkipped ? "S " : "H ";
    return showsValid && index.isAssumedUnchanged(at) ? tag.toLowerCase() : tag;
  };
  const headOf = (at: number, reason: Reason = "entry"): string =>
    (showsTags ? tagOf(at, reason) : "") +
    (showsStage ? `${index.mode(at).toString(8)} ${index.oid(at)} ${index.stage(at)}\t` : "");
  if (listsAllEntries(request, index)) {
    const style = { headOf: showsTags || showsStage ? headOf : undefined, nulTerminated: nul, quoteHighBytes };
    return formatEntryLines(index, index.range(pathspec.context.prefix), { ...style, cut: from.length });
  }

  for (const path of has("others") ? await listOthers(request, caches) : []) show(showsTags ? "? " : "", path, false);
  await listTracked(request, sources.cache, caches, (path, at, reason) =>
    show(headOf(at, reason), path, index.mode(at) === MODE_GITLINK),
  );
  const end = nul ? "\0" : "\n";
  if (has("error-unmatch") && pathspec.excludes.length > 0)
    throw new HandOff("pathspec", "Git counts the exclusions' matches too");
  if (unmatched.size === 0) return lines.length === 0 ? "" : lines.join(end) + end;
  // Which comes first of a listing and an error depends on where they go.
  if (lines.length > 0) throw new HandOff("pathspec", "only some pathspecs match");
  // Git masks control characters, cuts long lines, and has a name of its own for the current directory.
  const isPlain =
    request.operands.length > 0 && request.operands.every((word) => /^[ -~\x80-\xff]{1,1000}$/.test(word));
  if (!isPlain || !invocation.environment.speaksEnglish()) throw new Unmatched();
  const errors = request.operands.map((word) => `error: pathspec '${word}' did not match any file(s) known to git\n`);
  return { code: 1, stderr: `${errors.join("")}Did you forget to 'git add'?\n` };
}

/** Whether the listing is simply a line for each entry in the current directory. */
function listsAllEntries({ has, operands, pathspec }: ListingRequest, index: GitIndex): boolean {
  const selects = ["others", "modified", "deleted", "ignored", "unmerged", "deduplicate", "error-unmatch"].some(has);
  const isInSubmodule = index.gitlinkAround(withoutSlash(pathspec.context.prefix)) !== undefined;
  return operands.length === 0 && !selects && !isInSubmodule;
}
