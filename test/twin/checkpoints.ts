// What a coding agent does between two commands. It changes nothing that the model compares, and must give Git's tree.
import { shellQuote } from "../../protocol/shell-quote.ts";
import { TRACE } from "../../protocol/wire/trace.ts";
import { differences } from "./differences.ts";

const CHANCE = 0.5;
const SAVE = "git add -A && git write-tree";

const onIndex = (name, line) => `export GIT_INDEX_FILE="$SIDE/${name}"; ${line}`;

/** Each gives the line for a side. `tgit` is undefined on the side that has none. */
const KINDS = {
  fresh: () => onIndex("fresh", `rm -f "$GIT_INDEX_FILE"; git read-tree HEAD && ${SAVE}`),
  kept: () => onIndex("kept", `[ -f "$GIT_INDEX_FILE" ] || git read-tree HEAD; ${SAVE}`),
  copy: ({ gitDir }) => onIndex("copy", `cp -p ${shellQuote(gitDir)}/index "$GIT_INDEX_FILE"; ${SAVE}`),
  stash: ({ gitDir }) => onIndex("copy", `cp -p ${shellQuote(gitDir)}/index "$GIT_INDEX_FILE"; git stash create`),
  snapshot: (side, tgit) => (tgit ? `${shellQuote(tgit)} snapshot` : KINDS.copy(side)),
  second: ({ commonDir }, _, hash) =>
    `export GIT_DIR="$SIDE/second"; [ -d "$GIT_DIR" ] || git init -q --bare --template= --object-format=${hash}
    mkdir -p "$GIT_DIR/info"; cat ${shellQuote(commonDir)}/info/exclude >"$GIT_DIR/info/exclude"
    export GIT_WORK_TREE="$PWD"; ${SAVE}`,
};

/** Makes a checkpoint in both, or none. Returns whether Git ran on private indexes only, if it has made a tree. */
export async function maybeCheckpoint({ ours, twin, story, variant }, dice, tgit) {
  if (!dice.chance(CHANCE)) return undefined;
  const kind = dice.pick(Object.keys(KINDS));
  const run = (side, program) => side.run({ line: `(${KINDS[kind](side, program, variant.hash)})` });
  const [made, expected] = await Promise.all([run(ours, tgit), run(twin)]);
  const ways = made.trace.match(/(?<=^tgit: ).*/gm)?.filter((way) => !way.includes("not a command that")) ?? [];
  story.push(`    (checkpoint: ${kind})   # ${ways.join("; ")}`);
  const outcome = ({ results }) => ({ "the tree": results.stdout, "exit code": results["exit code"] });
  const found = differences(outcome(made), outcome(expected));
  if (found) throw new Error(`the checkpoint ${found}`);
  if (expected.results["exit code"] !== "0") return undefined;
  const other = ways.find((way) => way !== TRACE.WRITTEN);
  return { isPrivate: ways.length > 0 && other === undefined, reason: other?.replace(/'[^']*'/g, "...") };
}
