import type { RepoPath } from "../../../protocol/bytes.ts";
import type { GitIndex } from "../../git/index/git-index.ts";
import { specialEntriesOf } from "../../git/index/special-entries.ts";
import { ignoreFilesAbove } from "../../git/rules/ignore-rules.ts";
import { HandOff } from "../../hand-off.ts";
import { pathsIn, rangesOf } from "../../private-index/entry-ranges.ts";
import type { Narrowing } from "../../private-index/narrower.ts";
import { changedFiles } from "../../private-index/selection.ts";
import type { Sources } from "../command.ts";
import type { Invocation } from "../invocation.ts";
import { cachesToList } from "./sparse-listing.ts";
import { checkRuleFiles } from "./rule-checks.ts";
import type { ListingRequest } from "./listing-options.ts";

/** No pathspec matches anything, and Git is to say so in its own words. */
export class Unmatched extends HandOff {
  constructor() {
    super("pathspec", "Git words the error");
  }
}

/** Git lists the entries that the pathspec may match, or for changes alone the changed ones. */
export async function narrowedListing(
  request: ListingRequest,
  invocation: Invocation,
  sources: Sources,
  cause: unknown,
): Promise<Narrowing> {
  const { has, pathspec, listsEntries } = request;
  const { command, args } = invocation;
  const caches = await cachesToList(request, invocation, sources, false);
  const { index, settings } = caches.snapshot;
  // A narrowed index has nothing to undo, so this matches nothing either.
  if (cause instanceof Unmatched)
    return { caches, args: [command, "--resolve-undo", "--error-unmatch", "--", ...request.operands], paths: [] };
  checkRuleFiles(request, caches);
  const searches = has("others") || has("killed");
  if (!searches && has("ignored") && index.skipWorktreeCount > 0)
    throw new HandOff("rule-file", "ignore files may be only in the index");
  const runsNoDriver = !has("modified");
  if (!searches && (!listsEntries || has("unmerged"))) {
    const { assumedButMissing, gitlinks } = caches.tracked;
    const unmerged = specialEntriesOf(index).unmerged.map((at) => index.path(at));
    const paths = [...changedFiles(caches, false), ...assumedButMissing.keys(), ...gitlinks.keys(), ...unmerged];
    return { caches, args: [command, ...args], paths, runsNoDriver };
  }
  // A search may then go anywhere in the directory that the pathspecs share.
  const isLoose =
    settings.compare.ignoreCase || pathspec.includes.some((item) => item.ignoresCase || item.hasWildcards);
  const ranges = searches && isLoose ? [index.range(pathspec.commonDirectory)] : rangesOf(index, pathspec);
  const paths = pathsIn(index, ranges);
  if (searches) {
    paths.push(...pathspec.includes.flatMap(({ literal }) => entriesOnTheWay(index, literal)));
    // Git drops the entries that do not start with this name. One that only starts so, as `a/bc` does with `a/b`, stays.
    const [first, end] = index.range(pathspec.commonDirectory);
    if (first < end) paths.push(index.path(first));
  }
  return { caches, args: [command, ...args], paths, runsNoDriver };
}

/**
 * For each directory above `path`: an entry that shows Git that it is tracked, or has taken a tracked file's place, and
 * its ignore file, which Git may have to read from the index.
 */
function entriesOnTheWay(index: GitIndex, path: RepoPath): RepoPath[] {
  const directories = Array.from(path.matchAll(/\//g), (slash) => path.slice(0, slash.index));
  const onTheWay = directories.flatMap((directory) => [
    directory,
    ...(index.hasEntriesBelow(directory) ? [index.path(index.lowerBound(`${directory}/`))] : []),
  ]);
  return [...onTheWay, ...ignoreFilesAbove(path)];
}
