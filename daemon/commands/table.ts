import type { Bytes } from "../../protocol/bytes.ts";
import { add } from "./add.ts";
import { checkAttr } from "./check-attr.ts";
import { checkIgnore } from "./check-ignore.ts";
import type { Command } from "./command.ts";
import { describe } from "./describe.ts";
import { diff } from "./diff/diff.ts";
import { diffTree } from "./diff/diff-tree.ts";
import { lsFiles } from "./ls-files/ls-files.ts";
import { prompt } from "./prompt.ts";
import { showStaged } from "./show.ts";
import { status } from "./status.ts";
import { updateIndex } from "./update-index.ts";

/** The commands that the daemon answers. Clients send none of Git's others; see `client/process/git-builtins.ts`. */
export const COMMANDS: ReadonlyMap<Bytes, Command> = new Map([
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
