import fs from "node:fs";

const NOTE = 'echo "${0##*/} $# in $PWD" >>"$SIDE/seen"';
const ARGUMENTS = 'echo "$*" >>"$SIDE/seen"';
export const READ = '{ git ls-files -sv | cksum; git diff --cached --name-status; } >>"$SIDE/seen"';
const STATUS = 'git status --short >>"$SIDE/seen"';
const SETTINGS = 'git config --get-regexp "sparse|hookspath" >>"$SIDE/seen"';
const STAGE = "mkdir -p made && echo more >>made/by-hook && git add -f made/by-hook";
const FORMAT = `git diff --cached --name-only --diff-filter=AM | while read -r name; do
  if [ -f "$name" ] && [ ! -h "$name" ] && [ "$name" != .gitmodules ]; then echo formatted >>"$name"; git add -f "$name"; fi
done`;
const FAIL = "echo refused >&2; exit 1";

/** What each hook may do. */
const HOOKS = {
  "pre-commit": [READ, READ, STATUS, SETTINGS, STAGE, FORMAT, FORMAT, FAIL, `${STAGE}; ${FAIL}`],
  "prepare-commit-msg": [READ, 'echo "$2" >>"$SIDE/seen"; cat "$1" >>"$SIDE/seen"'],
  "commit-msg": ['echo trailer >>"$1"', 'echo trailer >>"$1"', READ, FAIL],
  "post-commit": [READ, STATUS, STAGE],
  "post-checkout": [ARGUMENTS, `${ARGUMENTS}; ${READ}`, STATUS, SETTINGS],
  "pre-merge-commit": [READ, READ, FAIL],
  "post-merge": [`${ARGUMENTS}; ${READ}`, STATUS],
  "pre-rebase": [ARGUMENTS, READ],
  "post-rewrite": [`${ARGUMENTS}; cat >>"$SIDE/seen"; ${READ}`],
};

/** A set of hooks: the body of each, by its name. */
export function chooseHooks(dice) {
  const names = Object.keys(HOOKS).filter((name) => dice.chance(name === "pre-commit" ? 0.7 : 0.25));
  return Object.fromEntries(names.map((name) => [name, dice.pick(HOOKS[name])]));
}

/** Leaves both repositories with these hooks, and no others. */
export function installHooks(sides, hooks) {
  for (const { commonDir } of sides) {
    for (const name of fs.readdirSync(`${commonDir}/hooks`)) fs.rmSync(`${commonDir}/hooks/${name}`);
    for (const name of Object.keys(hooks)) {
      const script = `#!/bin/sh\n${NOTE}\n${hooks[name]}\nexit 0\n`;
      fs.writeFileSync(`${commonDir}/hooks/${name}`, script, { mode: 0o755, encoding: "latin1" });
    }
  }
}
