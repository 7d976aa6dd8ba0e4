// What a hook or a signer does once, in the middle of a command. It stands for an editor that saves at that moment, too.
import path from "node:path";
import { shellQuote } from "../../protocol/shell-quote.ts";
import { COMMITS, MERGES, PICKS, REBASES, RESUMPTIONS } from "./forms.ts";
import { READ } from "./hooks.ts";

export const SIGNER = "signer";

/** A stand-in for gpg. */
export const SIGNER_SCRIPT = String.raw`#!/bin/sh
cat >/dev/null
(. "$SIDE/meddle") >/dev/null 2>&1
printf '\n[GNUPG:] SIG_CREATED D\n' >&2
printf '%s\n' '-----BEGIN PGP SIGNATURE-----' '' none '-----END PGP SIGNATURE-----'
`;

const OF_EACH_COMMIT = ["prepare-commit-msg", "post-commit", "reference-transaction", SIGNER];
const momentsOf = (forms, moments) => forms.map((form) => [form, moments]);

/** The programs that each form starts. */
export const MOMENTS = Object.fromEntries([
  ...momentsOf(COMMITS, ["pre-commit", "pre-commit", "commit-msg", ...OF_EACH_COMMIT]),
  ...momentsOf(MERGES, ["pre-merge-commit", "prepare-commit-msg", "post-merge", "reference-transaction", SIGNER]),
  ...momentsOf([...PICKS, ...RESUMPTIONS], OF_EACH_COMMIT),
  ...momentsOf(REBASES, ["pre-rebase", "post-checkout", "post-checkout", ...OF_EACH_COMMIT]),
  ...momentsOf(["pull"], ["reference-transaction", "post-checkout", "post-merge", SIGNER]),
  ...momentsOf(["switch", "checkout"], ["post-checkout", "reference-transaction"]),
  ...momentsOf(["reset", "stash", "--abort"], ["reference-transaction"]),
  ...momentsOf(["am"], ["applypatch-msg", "pre-applypatch", "post-applypatch", SIGNER]),
]);

function save(state, dice) {
  const absent = [...state.everTracked].filter((name) => !state.indexed.has(name));
  const names =
    state.coming.length > 0 ? state.coming.slice(-1 - dice.below(2)) : [1, 2, 3].map(() => dice.fromFirst(absent));
  const saveOne = (name) => {
    const [file, directory] = [shellQuote(name), shellQuote(path.posix.dirname(name))];
    return `[ -e ${file} ] || [ -h ${file} ] || [ -h ${directory} ] || { mkdir -p ${directory} && echo precious >${file}; }`;
  };
  return names.map(saveOne).join("\n");
}

const mayRebase = (form) => [...REBASES, ...RESUMPTIONS, "pull"].includes(form);

/** A rebase does not notice an edit in a folded directory, as docs/guarantees.md says, so it gets one of these. */
const atTop = (state) => state.regular.filter((name) => !name.includes("/") && !name.startsWith("."));

function edit(state, dice, form) {
  const file = shellQuote(mayRebase(form) ? dice.fromFirst(atTop(state)) : anyFile(state, dice));
  return `[ ! -f ${file} ] || [ -h ${file} ] || echo precious >>${file}`;
}

const anyFile = (state, dice) =>
  dice.fromFirst(dice.oneOf(state.bulk, state.modified, state.coming, []), state.regular);

function flag(state, dice) {
  const [name, option] = dice.weighted([
    [2, () => [anyFile(state, dice), dice.oneOf("--assume-unchanged", "--skip-worktree")]],
    [state.assumed.length, () => [dice.pick(state.assumed), "--no-assume-unchanged"]],
    [state.skipped.length, () => [dice.pick(state.skipped), "--no-skip-worktree"]],
  ]);
  return `git update-index ${option} -- ${shellQuote(name)}`;
}

function commit(state, dice) {
  const file = shellQuote(dice.fromFirst(dice.oneOf(state.bulk, []), state.regular));
  return `echo generated >>${file}; git add ${file}; git commit -qnm generated`;
}

function changeHooks(_, dice, form) {
  const name = dice.pick([...MOMENTS[form].filter((moment) => moment !== SIGNER), "commit-msg", "post-rewrite"]);
  const body = `echo "new ${name}" >>"$SIDE/seen"; ${name === "reference-transaction" ? ":" : dice.oneOf(READ, "exit 1")}`;
  const file = `"$SIDE/repo/.git/hooks/${name}"`;
  return dice.chance(0.8)
    ? `rm -f ${file}; printf '#!/bin/sh\\n%s\\n' ${shellQuote(body)} >${file}; chmod +x ${file}`
    : `rm -f "$0"`;
}

/** By the name that each has in the report of pairs. A signer does only the first two. */
export const MEDDLINGS = {
  "a file is saved meanwhile": save,
  "a file is edited meanwhile": edit,
  "a hook sets a flag": flag,
  "a hook commits": commit,
  "a hook changes the hooks": changeHooks,
};

/** The program that meddles, and the script that it reads. That counts its calls, and leaves the file `meddled` if it has acted. */
export function planMeddling(kind, form, state, dice) {
  const make = MEDDLINGS[kind];
  // A rebase can overlook an edit by that hook, as docs/guarantees.md says, and so also the edit in a commit by it.
  const isKnownToDiffer = (name) => name === "post-checkout" && mayRebase(form) && (make === edit || make === commit);
  const moment = dice.pick(
    MOMENTS[form].filter((name) => (name !== SIGNER || make === save || make === edit) && !isKnownToDiffer(name)),
  );
  const call = moment === "reference-transaction" ? dice.below(state.series ? 10 : 3) : 0;
  const action = make(state, dice, form);
  const script = `read -r calls <"$SIDE/calls"; echo $((calls + 1)) >"$SIDE/calls"
if [ "$calls" = ${call} ]; then : >"$SIDE/meddled"\n${action}\nfi\n`;
  return { kind, moment, script, description: `    (call ${call + 1} of ${moment}: ${action.replaceAll("\n", "; ")})` };
}
