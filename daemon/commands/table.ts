import type { Bytes } from "../../protocol/bytes.ts";
import { add } from "./add.ts";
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
import { updateIndex } from "./update-index.ts";

/** The commands that clients send; see `client/process/git-builtins.ts`. A later row replaces an earlier one. */
export const COMMANDS: ReadonlyMap<Bytes, Command> = new Map([
  ...LEFT_TO_GIT,
  ["add", add],
  ["cat-file", showStaged],
  ["check-attr", checkAttr],
  ["check-ignore", checkIgnore],
  ["describe", describe],
  ["diff", diff],
  ["diff-files", diff],
  ["diff-index", diff],
  ["diff-tree", diffTree],
  ["ls-files", lsFiles],
  ["prompt", prompt],
  ["show", showStaged],
  ["status", status],
  ["update-index", updateIndex],
]);
