import { resolveFrom } from "../../../protocol/place/repository.ts";
import { withBlobs } from "../../git/blob-needed.ts";
import { specialEntriesOf } from "../../git/index/special-entries.ts";
import { outlineOf, type PatchOutline } from "../../git/patch-outline.ts";
import { ATTRIBUTES_FILE } from "../../git/rules/attributes.ts";
import { HandOff, readsNoIndex } from "../../hand-off.ts";
import { PartialPlan } from "../../private-index/partial-plan.ts";
import type { PlanSources } from "../../private-index/plan.ts";
import { isNamed } from "../../repo-path.ts";
import type { Caches } from "../../status/status-cache.ts";
import { type Command, FileNeeded } from "../command.ts";
import { unknownOption } from "../options.ts";
import { Line, optionTable } from "./line.ts";

/** Git has no long name for `-p`, `-C` or `-z`. */
const TABLE = optionTable(`
  cached index 3way,3 ours theirs union reverse,R reject check stat numstat summary apply verbose,v quiet,q nul,z
  whitespace= ignore-space-change ignore-whitespace unidiff-zero allow-overlap allow-empty inaccurate-eof no-add
  include= exclude= strip=,p context=,C`);

/** `apply` where it reads the index. */
export const apply: Command = (invocation) => {
  const line = new Line(invocation, TABLE);
  if (!line.has("cached", "index", "3way")) throw readsNoIndex();
  const [file = "-", ...others] = line.operands;
  const strip = line.value("strip") ?? "1";
  if (!/^\d$/.test(strip)) throw unknownOption(`-p${strip}`);
  if (others.length > 0) throw new HandOff("content", "there are several patches");
  const { worktree, prefix } = line.context;
  return {
    async written(sources) {
      const [patch, ...afterNul] = invocation.input;
      if (patch === undefined)
        throw new FileNeeded(file === "-" ? file : resolveFrom(`${worktree}/${prefix}`, file), "\0");
      if (afterNul.length > 0) throw new HandOff("content", "the patch has a NUL");
      const outline = outlineOf(patch, { strip: Number(strip), isReversed: line.has("reverse"), prefix });
      const plan = await PartialPlan.begin(sources);
      const { index } = plan.caches.snapshot;
      for (const path of outline.paths) plan.keepTree(path);
      const merges = line.has("3way");
      // After a conflict, rerere goes through all that there are.
      for (const at of merges ? specialEntriesOf(index).unmerged : []) plan.keep(index.path(at));
      const onlyLooks = line.has("check", "stat", "numstat", "summary") && !line.has("apply", "reject");
      const written = plan.finish({ writesFiles: !line.has("cached") && !onlyLooks });
      const run = { ...written, merges, needsNoLock: onlyLooks, changesOnlyIndex: false };
      if (file === "-") return run;
      // The file may have changed since the client read it, so Git gets a copy, under another name.
      if (await mayNamePatch(line, outline, sources, plan.caches))
        throw new HandOff("content", "Git may have something to say about a line of the patch file");
      const [at, ...again] = invocation.args.flatMap((arg, position) => (arg === file ? [position] : []));
      if (again.length > 0) throw new HandOff("usage", "an option's value is the name of the patch");
      return { ...run, args: invocation.args.toSpliced(at!, 1), lastOperand: patch };
    },
  };
};

/** Git names the file where it is corrupt, and for each error of white space. */
async function mayNamePatch(
  line: Line,
  outline: PatchOutline,
  { config }: PlanSources,
  { tracked }: Caches,
): Promise<boolean> {
  const action = line.value("whitespace") ?? config.string("apply.whitespace") ?? "warn";
  if (outline.hasBinary || action === "nowarn") return outline.hasBinary;
  if (outline.hasLooseSpace || !["warn", "error", "error-all"].includes(action)) return true;
  if (config.raw("core.whitespace") !== undefined) return true;
  // With --cached, Git may go by the attributes in the index.
  if ([...tracked.changes.keys()].some((path) => isNamed(path, ATTRIBUTES_FILE))) return true;
  return withBlobs(() => outline.paths.some((path) => tracked.attributesOf(path).get("whitespace") !== undefined));
}
