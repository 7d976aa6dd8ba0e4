import type { Bytes } from "../../../protocol/bytes.ts";
import { resolveFrom } from "../../../protocol/place/repository.ts";
import { mayHaveHook } from "../../git/hooks.ts";
import { patchesIn } from "../../git/mailbox.ts";
import { outlineOf } from "../../git/patch-outline.ts";
import { HandOff } from "../../hand-off.ts";
import type { PlanSources } from "../../private-index/plan.ts";
import { planTreeMaking } from "../../private-index/tree-plan.ts";
import { lstat } from "../../system/disk.ts";
import { type Command, FileNeeded } from "../command.ts";
import { Line, optionTable } from "./line.ts";

const TABLE = optionTable(`
  quiet,q [no-]signoff,s keep,k keep-non-patch [no-]keep-cr no-3way whitespace= ignore-space-change ignore-whitespace
  committer-date-is-author-date ignore-date [no-]message-id,m no-gpg-sign`);

/** Any of these would need the whole index between two patches. */
const EVENTS = ["applypatch-msg", "pre-applypatch", "post-applypatch", "reference-transaction"];

/** A new `am` with one mailbox. It would unfold a folded index for each patch, so it gets one for making trees. */
export const am: Command = (invocation) => {
  const line = new Line(invocation, TABLE);
  const [file = "-", ...others] = line.operands;
  const at = invocation.args.indexOf(file);
  if (others.length > 0) throw new HandOff("content", "there are several mailboxes");
  if (at !== invocation.args.lastIndexOf(file)) throw new HandOff("usage", "an option's value is the mailbox's name");
  const { worktree, prefix } = line.context;
  return {
    async written(sources) {
      checkRunsThrough(line, sources);
      const [mailbox, ...afterNul] = invocation.input;
      if (mailbox === undefined)
        throw new FileNeeded(file === "-" ? file : resolveFrom(`${worktree}/${prefix}`, file), "\0");
      if (afterNul.length > 0) throw new HandOff("content", "the mail has a NUL");
      const plan = await planTreeMaking(sources, pathsIn(mailbox));
      if (plan.hasStaged) throw new HandOff("output-form", "Git refuses to apply mail beside staged changes");
      const run = { ...plan.plan, lastWrite: undefined, readsOnce: true };
      // The file may have changed since the client read it, so Git gets a copy.
      return file === "-" ? run : { ...run, args: invocation.args.toSpliced(at, 1), lastOperand: mailbox };
    },
  };
};

function pathsIn(mailbox: Bytes): Bytes[] {
  return patchesIn(mailbox).flatMap((patch) => outlineOf(patch, { strip: 1, isReversed: false, prefix: "" }).paths);
}

function checkRunsThrough(line: Line, { cache: { files }, config }: PlanSources): void {
  const { location } = files;
  if (lstat(`${location.gitDir}/rebase-apply`)) throw new HandOff("usage", "earlier mail has not been dealt with");
  if (!line.has("no-3way") && config.boolean("am.threeway", false)) throw new HandOff("config", "am.threeWay is set");
  if (!line.has("no-gpg-sign") && config.boolean("commit.gpgsign", false))
    throw new HandOff("config", "commit.gpgSign is set");
  const event = EVENTS.find((each) => mayHaveHook(each, location, config));
  if (event !== undefined) throw new HandOff("hook", `there is a ${event} hook`);
}
