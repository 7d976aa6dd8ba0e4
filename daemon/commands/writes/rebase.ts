import { EDITED_LIST } from "../../../protocol/wire/write-run.ts";
import type { Config } from "../../git/config/config.ts";
import { findDivergence } from "../../git/objects/divergence.ts";
import type { Commit } from "../../git/objects/object-reader.ts";
import type { RepositoryFiles } from "../../git/repository-files.ts";
import { mayHaveHook } from "../../git/hooks.ts";
import { HandOff } from "../../hand-off.ts";
import { lstat, readBytes } from "../../system/disk.ts";
import { headOf, planFold, stagedAgainst } from "../../private-index/fold-plan.ts";
import type { Caches, StatusCache } from "../../status/status-cache.ts";
import type { Command } from "../command.ts";
import { Line, optionTable, usage } from "./line.ts";
import { commitsNamed } from "./branches.ts";
import { commitInFile, commitsIn, commitsToDo, treesAround } from "./commit-lists.ts";
import { checkCanEdit } from "./editing.ts";
import { checkStrategy, checkStrategyWords, STRATEGY_OPTIONS } from "./strategy.ts";

/** To edit a message, Git starts `git commit`, which leaves the transaction. */
const TABLE = optionTable(`
  onto= keep-base [no-]verify quiet,q verbose,v no-stat,n stat [no-]signoff committer-date-is-author-date
  reset-author-date ignore-date ignore-whitespace force-rebase,f no-ff continue skip abort merge,m empty=
  [no-]keep-empty [no-]autosquash [no-]update-refs [no-]gpg-sign[=],S [no-]autostash [no-]fork-point
  [no-]reapply-cherry-picks interactive,i rebase-merges,r no-rebase-merges ${STRATEGY_OPTIONS}`);

/** Git takes each further line that a format makes for a step, such as `exec`. */
const ONE_LINE_FORMAT = /^([^%\n]|%[%sfhHtTpPdD]|%[ac][nNeElLdDrtiIsh]|%C[(rgb]|%[<>]+\|?\()*$/;

export const rebase: Command = (invocation) => {
  const line = new Line(invocation, TABLE);
  if (line.operands.length > 2 || (line.has("interactive") && line.dashesAt !== undefined)) throw usage("rebase");
  if (line.has("interactive")) checkCanEdit(invocation);
  if (invocation.environment.get("GIT_SEQUENCE_EDITOR") === EDITED_LIST.editor)
    throw new HandOff("editor", "the edited list has steps that the plan did not foresee");
  return {
    async written(sources) {
      const { cache, config } = sources;
      const { files } = cache;
      if (lstat(`${files.location.gitDir}/rebase-apply`)) throw new HandOff("in-progress", "patches are being applied");
      const head = await headOf(cache);
      if (line.has("abort")) {
        const start = await commitInFile(files, "rebase-merge/orig-head");
        return planFold(sources, head, { trees: start.map(({ tree }) => tree), updatesFiles: true });
      }
      checkStrategy(line, config);
      const goesOn = line.has("continue", "skip");
      const { ends, commits } = goesOn ? await left(files) : await chosen(files, config, line, head);
      const trees = [...ends.map(({ tree }) => tree), ...(await treesAround(files, commits))];
      const edits = line.has("interactive") && !goesOn;
      // The rebase may have to start over, and could not undo what the hook has done.
      if (edits && line.isOn("verify") !== false && mayHaveHook("pre-rebase", files.location, config))
        throw new HandOff("hook", "a pre-rebase hook runs before the list is edited");
      const stashes = !goesOn && (line.isOn("autostash") ?? config.boolean("rebase.autostash", false));
      const plan = await planFold(sources, head, { trees, updatesFiles: true, merges: true, isSeries: true, stashes });
      if (edits && stashes && (await hasChanges(head, cache, plan.caches)))
        throw new HandOff("editor", "Git stashes changes before it opens the editor");
      return { ...plan, picks: commits.map(({ oid }) => oid), opensEditor: edits ? "list" : undefined };
    },
  };
};

/** The commits that a rebase applies, and the others that it checks out. */
interface Course {
  readonly ends: readonly Commit[];
  readonly commits: readonly Commit[];
}

async function hasChanges(head: Commit, cache: StatusCache, caches: Caches): Promise<boolean> {
  const { changes, undecided } = caches.tracked;
  return changes.size + undecided.size + (await stagedAgainst(head, cache, caches)).length > 0;
}

async function left(files: RepositoryFiles): Promise<Course> {
  const wordsOf = (name: string): string[] =>
    readBytes(`${files.location.gitDir}/rebase-merge/${name}`)?.match(/[^\s'"]+/g) ?? [];
  checkStrategyWords(
    wordsOf("strategy"),
    wordsOf("strategy_opts").map((word) => word.replace(/^--/, "")),
  );
  const commits = await commitsToDo(files, "rebase-merge/git-rebase-todo");
  const mayReset = /^(t|reset) /m.test(readBytes(`${files.location.gitDir}/rebase-merge/git-rebase-todo`) ?? "");
  if (mayReset) throw new HandOff("option", "a step that is left goes back to a label");
  return { ends: [], commits };
}

/** A fork point or a patch that is upstream already only takes commits away, and a kept base is a parent of one. */
async function chosen(files: RepositoryFiles, config: Config, line: Line, head: Commit): Promise<Course> {
  if ((config.string("rebase.backend") ?? "merge") !== "merge" || config.raw("rebase.rebasemerges") !== undefined)
    throw new HandOff("config", "rebase.backend or rebase.rebaseMerges is set");
  if (!ONE_LINE_FORMAT.test(config.string("rebase.instructionformat") ?? ""))
    throw new HandOff("config", "rebase.instructionFormat may add steps of its own");
  const [upstreamWord, branchWord] = line.operands;
  const tips = branchWord === undefined ? [head] : await commitsNamed(files, branchWord);
  if (tips.length === 0) throw usage("rebase");
  const upstream = await files.revisions.commitOf(upstreamWord ?? "@{upstream}");
  const ontoWord = line.value("onto");
  const onto = ontoWord === undefined ? upstream : await files.revisions.commitOf(ontoWord);
  const near = await findDivergence(files.objects, upstream, tips);
  const commits = near?.onlyTheirs ?? (await commitsIn(files, [`^${upstream.oid}`, ...tips.map(({ oid }) => oid)]));
  // With no merge among the commits, such a list only has a label for its base.
  const isStraight =
    commits.every(({ parents }) => parents.length === 1) && commits.some(({ parents }) => parents[0] === upstream.oid);
  if (line.isOn("rebase-merges") && !isStraight)
    throw new HandOff("option", "the rebase may merge, or keep another base");
  return { ends: [onto, ...tips], commits };
}
