// A blobless clone in a sparse checkout of cone mode, whose cone comes and goes.
import fs from "node:fs";
import path from "node:path";
import { shellQuote } from "../../protocol/shell-quote.ts";
import { interactiveStagingCommands } from "./interactive-commands.ts";
import { resolvingCommands, stagingCommands } from "./staging-commands.ts";
import { BULK } from "./state.ts";

/** Notes each process above it, so that it shows who has fetched. */
const UPLOAD_PACK = String.raw`#!/bin/sh
pid=$$
while [ "$pid" -gt 1 ]; do echo "$pid"; pid=$(sed -n 's/^PPid:\t//p' "/proc/$pid/status"); done >>"$0.callers" 2>/dev/null
exec git upload-pack "$@"
`;

/** The line that makes a fresh clone sparse. */
export function makingSparse(sandbox, { sparse }) {
  const program = `${sandbox.root}/upload-pack`;
  fs.writeFileSync(program, UPLOAD_PACK, { mode: 0o755 });
  const cone = `--cone --skip-checks --${sparse === "sparse index" ? "" : "no-"}sparse-index a b c/d f 'sp ace' ${BULK}/0`;
  return `git config remote.origin.uploadpack ${shellQuote(shellQuote(program))} && git sparse-checkout set ${cone}`;
}

export function hasFetched(sandbox, pid) {
  const file = `${sandbox.root}/upload-pack.callers`;
  return fs.existsSync(file) && fs.readFileSync(file, "latin1").split("\n").includes(String(pid));
}

function changeCone({ everTracked, cwd }, dice) {
  const directories = [...everTracked, `${BULK}/1/file`, `${BULK}/2/5/file`].map((name) => path.posix.dirname(name));
  const some = (count) => Array.from({ length: count }, () => dice.pick(directories.filter((name) => name !== ".")));
  const [verb, count] = dice.oneOf(["add", 2], ["add", 3], ["set", 4], ["set", 8]);
  const top = `git -C ${shellQuote(path.posix.relative(`/${cwd}`, "/") || ".")}`;
  return `${top} sparse-checkout ${verb} --skip-checks ${some(count).map(shellQuote).join(" ")}`;
}

export function sparseChoices(state, dice) {
  // While a folded directory is on disk, every command is left to Git.
  const strays = [...state.directories, ...state.files].filter((name) => state.skipped.includes(`${name}/`));
  if (strays.length > 0 && dice.chance(0.6)) {
    const words = strays.map((name) => state.word(name)).join(" ");
    return [[1, "sparse-checkout", () => `rm -rf ${words}; cd "$SIDE/repo"; git sparse-checkout reapply`]];
  }
  // Most commands name only what is in the cone.
  if (dice.chance(0.8))
    [state.tracked, state.skipped] = [state.tracked.filter((name) => !state.skipped.includes(name)), []];
  if (state.unmerged.length > 0 && dice.chance(0.85)) return resolvingCommands(state, dice);
  if (state.operation === "am" && dice.chance(0.7)) return [[1, "--abort", () => "git am --quit"]];
  if (state.operation && dice.chance(0.7)) return [[1, "commit -a", () => "git commit -am all"]];
  const isPartial = ([, form]) => !/^(commit|clean|stash|write-tree)/.test(form);
  return [
    ...stagingCommands(state).filter(isPartial),
    ...interactiveStagingCommands(state).map((choice) => [choice[0] * (isPartial(choice) ? 2 : 0.3), choice[1]]),
    [state.staged.length > 0 && 8, "commit"],
    [state.untracked.length > 0 && 10, "clean", () => "git clean -fdq :/"],
    [2, "switch"],
    [state.isDirty && !state.operation && 4, "am"],
    [6, "sparse-checkout", changeCone],
  ];
}
