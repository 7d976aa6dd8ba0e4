import { ATTRIBUTES_FILE } from "../../git/rules/attributes.ts";
import { IGNORE_FILE } from "../../git/rules/ignore-rules.ts";
import { HandOff } from "../../hand-off.ts";
import { childOf, parentOf } from "../../repo-path.ts";
import type { Caches } from "../../status/status-cache.ts";
import type { ListingRequest } from "./listing-options.ts";

/** Hands off where `ls-files` reads other rule files than status does. */
export function checkRuleFiles(request: ListingRequest, caches: Caches): void {
  checkNoRulesDropped(request, caches);
  if (!request.has("ignored") || !(request.listsEntries || request.has("modified") || request.has("deleted"))) return;
  // Git tries the rules on an entry before the pathspecs, so it warns of ignore files that have no say in the listing.
  const [beyond] = caches.tracked.beyondLinks;
  if (beyond !== undefined) throw new HandOff("symbolic-link", `'${beyond}' is beyond a symbolic link`);
  caches.untracked.checkNoRulesAreLinked();
}

/**
 * `ls-files` first drops the entries outside the directory that its pathspecs share. A rule file above that, which the
 * work tree lacks and other commands read from the index, then has no say. Hands off if that could matter.
 */
function checkNoRulesDropped({ pathspec, has }: ListingRequest, { snapshot, worktree }: Caches): void {
  const names = [...(has("exclude-standard") ? [IGNORE_FILE] : []), ...(has("modified") ? [ATTRIBUTES_FILE] : [])];
  for (let below = pathspec.commonDirectory; below !== ""; below = parentOf(below)) {
    for (const file of names.map((name) => childOf(parentOf(below), name))) {
      if (snapshot.index.find(file) >= 0 && !worktree.lstat(file)?.isFile())
        throw new HandOff("rule-file", `the rules of '${file}' may be only in the index`);
    }
  }
}
