import type { Bytes } from "../../../protocol/bytes.ts";
import { type Config, parseBoolean } from "../../git/config/config.ts";
import { OWN_WORK } from "../../git/installed-git.ts";
import { findDivergence } from "../../git/objects/divergence.ts";
import type { Commit } from "../../git/objects/object-reader.ts";
import type { RepositoryFiles } from "../../git/repository-files.ts";
import { HandOff } from "../../hand-off.ts";
import { readBytes } from "../../system/disk.ts";
import { headOf, planFold } from "../../private-index/fold-plan.ts";
import type { Command } from "../command.ts";
import type { Invocation } from "../invocation.ts";
import { commit } from "./commit.ts";
import { checkCanEdit } from "./editing.ts";
import { Line, optionTable } from "./line.ts";
import { checkStrategy, STRATEGY_OPTIONS } from "./strategy.ts";

const TABLE = optionTable(`
  no-stat,n stat [no-]summary compact-summary [no-]log[=] [no-]squash [no-]commit [no-]edit,e cleanup= [no-]ff ff-only
  [no-]verify-signatures message=,m file=,F into-name= verbose,v quiet,q abort allow-unrelated-histories [no-]progress
  [no-]gpg-sign[=],S [no-]autostash [no-]overwrite-ignore [no-]signoff [no-]verify ${STRATEGY_OPTIONS}`);

export const merge: Command = (invocation) => {
  // Git runs its own `commit` for this, in the same process.
  if (invocation.args.length === 1 && invocation.args[0] === "--continue") return commit({ ...invocation, args: [] });
  const line = new Line(invocation, TABLE);
  if (line.operands.length > 1) throw new HandOff("option", "a merge of several branches is left to Git");
  return {
    async written(sources) {
      const { cache, config } = sources;
      const { files } = cache;
      const head = await headOf(cache);
      if (line.has("abort")) return planFold(sources, head, { updatesFiles: true });
      checkStrategy(line, config);
      if (config.keys().some((key) => /^branch\..*\.mergeoptions$/s.test(key)))
        throw new HandOff("config", "a branch has mergeOptions");
      if (line.operands.length === 0 && hasSeveralUpstreams(config))
        throw new HandOff("config", "a branch has several upstreams, which Git merges at once");
      const word = line.operands[0] ?? "@{upstream}";
      const other = await files.revisions.commitOf(word === "FETCH_HEAD" ? fetchedHead(files) : word);
      const bases = await mergeBases(files, head, other);
      const isForward = bases.some(({ oid }) => oid === head.oid);
      // A tag is merged with a commit of its own even then.
      const mayCommit =
        !isForward || line.has("no-ff") || config.raw("merge.ff") !== undefined || (await isTag(files, word));
      const edits = mayCommit && mayOpenEditor(line, invocation);
      if (edits) checkCanEdit(invocation);
      if (edits && line.isOn("verify") === false) throw new HandOff("editor", "Git opens an editor, and runs no hook");
      const trees = [other, ...bases].map(({ tree }) => tree);
      const stashes = line.isOn("autostash") ?? config.boolean("merge.autostash", false);
      const lastWrite = stashes ? undefined : "change";
      const plan = await planFold(sources, head, { trees, updatesFiles: true, merges: !isForward, stashes, lastWrite });
      return { ...plan, opensEditor: edits ? "merge" : undefined };
    },
  };
};

function hasSeveralUpstreams(config: Config): boolean {
  const keys = config.all().flatMap(([key]) => (/^branch\..+\.merge$/s.test(key) ? [key] : []));
  return new Set(keys).size < keys.length;
}

function mayOpenEditor(line: Line, { environment, stdoutIsTerminal }: Invocation): boolean {
  if (line.has("ff-only") && !line.has("ff", "no-ff")) return false;
  if (line.isOn("squash") || line.isOn("commit") === false || environment.get("GIT_EDITOR") === ":") return false;
  const automatic = environment.get("GIT_MERGE_AUTOEDIT");
  const byDefault = automatic === undefined ? stdoutIsTerminal : parseBoolean(automatic) !== false;
  return line.isOn("edit") ?? (!line.has("message", "file") && byDefault);
}

async function isTag(files: RepositoryFiles, word: Bytes): Promise<boolean> {
  if (word.includes("@{")) return false;
  return (await files.objects.read(word === "FETCH_HEAD" ? fetchedHead(files) : word))?.type === "tag";
}

/** The one commit that the last fetch has marked for a merge. */
function fetchedHead({ location }: RepositoryFiles): Bytes {
  const marked = readBytes(`${location.gitDir}/FETCH_HEAD`)?.match(/^\w+(?=\t\t)/gm) ?? [];
  if (marked.length !== 1) throw new HandOff("revision", "FETCH_HEAD does not name one commit to merge");
  return marked[0];
}

async function mergeBases(files: RepositoryFiles, head: Commit, other: Commit): Promise<Commit[]> {
  const near = await findDivergence(files.objects, head, [other]);
  if (near) return [...near.bases];
  const oids = await files.git.output(files.location, ["merge-base", "--all", head.oid, other.oid], OWN_WORK);
  return Promise.all(oids.match(/\w+/g)!.map((oid) => files.revisions.commitOf(oid)));
}
