import type { Bytes } from "../../protocol/bytes.ts";
import { checkAttr } from "./check-attr.ts";
import { checkIgnore } from "./check-ignore.ts";
import type { Command } from "./command.ts";
import { describe } from "./describe.ts";
import { diff } from "./diff/diff.ts";
import { diffTree } from "./diff/diff-tree.ts";
import { LEFT_TO_GIT } from "./left-to-git.ts";
import { lsFiles } from "./ls-files/ls-files.ts";
import { prompt } from "./prompt.ts";
import { showStaged } from "./show.ts";
import { status } from "./status.ts";
import { add } from "./writes/add.ts";
import { am } from "./writes/am.ts";
import { apply } from "./writes/apply.ts";
import { checkout } from "./writes/checkout.ts";
import { clean } from "./writes/clean.ts";
import { commit } from "./writes/commit.ts";
import { merge } from "./writes/merge.ts";
import { mv } from "./writes/mv.ts";
import { pick } from "./writes/pick.ts";
import { pull } from "./writes/pull.ts";
import { rebase } from "./writes/rebase.ts";
import { reset } from "./writes/reset.ts";
import { restore } from "./writes/restore.ts";
import { rm } from "./writes/rm.ts";
import { stash } from "./writes/stash.ts";
import { switchBranch } from "./writes/switch.ts";
import { updateIndex } from "./writes/update-index.ts";
import { writeTree } from "./writes/write-tree.ts";

/** The commands that clients send; see `client/process/git-builtins.ts`. A later row replaces an earlier one. */
export const COMMANDS: ReadonlyMap<Bytes, Command> = new Map([
  ...LEFT_TO_GIT,
  ["add", add],
  ["am", am],
  ["apply", apply],
  ["cat-file", showStaged],
  ["check-attr", checkAttr],
  ["check-ignore", checkIgnore],
  ["checkout", checkout],
  ["cherry-pick", pick],
  ["clean", clean],
  ["commit", commit],
  ["describe", describe],
  ["diff", diff],
  ["diff-files", diff],
  ["diff-index", diff],
  ["diff-tree", diffTree],
  ["ls-files", lsFiles],
  ["merge", merge],
  ["mv", mv],
  ["prompt", prompt],
  ["pull", pull],
  ["rebase", rebase],
  ["reset", reset],
  ["restore", restore],
  ["revert", pick],
  ["rm", rm],
  ["show", showStaged],
  ["stage", add],
  ["stash", stash],
  ["status", status],
  ["switch", switchBranch],
  ["update-index", updateIndex],
  ["write-tree", writeTree],
]);
