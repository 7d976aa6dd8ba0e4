import fs from "node:fs";
import path from "node:path";
import { TGIT_COMMAND } from "../../../protocol/installation.ts";
import { hasTrait } from "../../support/git-traits.ts";
import { Sandbox } from "../../support/sandbox.ts";

const probe = new Sandbox({ disposeWithTest: false });
export const CAN_WRITE = process.platform === "linux" && hasTrait(probe, "writesOnPrivateIndex");
probe.dispose();

const FUNCTIONS = String.raw`
  edit() { for file; do mkdir -p "$(dirname "$file")"; echo more >>"$file"; done; }
  hook() { printf '#!/bin/sh\n%s\n' "$2" >".git/hooks/$1"; chmod +x ".git/hooks/$1"; }
  save() { git add -A; git commit -qm "$1"; }
`;

/** `side` has three commits beside main's last, `clash` conflicts with that, and `ahead` is one commit after it. */
const HISTORY = String.raw`
  echo '*.o' >.gitignore; seq 9 >top
  for dir in a a/deep b c d e/deep f g '[id]'; do
    mkdir -p "$dir"; for file in one two; do seq -f "$dir/$file %g" 9 >"$dir/$file"; done
  done
  save first; git switch -qc side; edit b/one; save one; edit new/dir/file; git rm -qr c; save two; git mv d moved; save three
  git switch -qc clash main; echo theirs >>a/one; edit e/deep/one; save clash
  git switch -q main; edit a/one; save last; git switch -qc ahead; edit f/one; save ahead; git switch -q main
  for branch in main side clash ahead; do git tag "was-$branch" $branch; done; cp .git/config .git/was-config
`;

const START_OVER = String.raw`
  cp .git/was-config .git/config; cd .git; rm -rf hooks/* rebase-merge rebase-apply sequencer index.lock info/sparse-checkout seen; cd ..
  rm .git/index; git checkout -qf --detach was-main; git clean -qffdx; git stash clear
  for branch in main side clash ahead; do git branch -qf $branch "was-$branch"; done; git switch -q main
`;

const STATE = String.raw`
  scan() { git -c core.fsmonitor=false -c core.untrackedCache=false --no-optional-locks "$@"; }
  scan ls-files -sv --resolve-undo; scan status --porcelain=v2 -b --show-stash -uall --ignored; scan for-each-ref
  cat .git/HEAD .git/COMMIT_EDITMSG .git/MERGE_MSG .git/seen; od -An -N8 -tx1 .git/index; stat -c %a .git/index
  cp .git/index .git/copy; GIT_TEST_CHECK_CACHE_TREE=1 GIT_INDEX_FILE=.git/copy scan write-tree; rm .git/copy
  ls -A .git .git/info | grep -v 'fsmonitor\|sharedindex'
  find . -name .git -prune -o -printf '%p %y %m %l\n' | sort; find . -name .git -prune -o -type f -exec cksum {} + | sort
`;

/** Two repositories with the same history. In `ours`, `git` is tgit and a daemon runs; `theirs` has only Git. */
export class Pair {
  constructor({ command = TGIT_COMMAND, ...options } = {}) {
    this.command = command;
    const sandbox = (this.sandbox = new Sandbox(options));
    const date = "1700000000 +0000";
    Object.assign(sandbox.env, { GIT_AUTHOR_DATE: date, GIT_COMMITTER_DATE: date, GIT_EDITOR: ":" });
    fs.appendFileSync(path.join(sandbox.home, ".gitconfig"), "[tgit]\nwrites = always\n[maintenance]\nauto = true\n");
    fs.mkdirSync(path.join(sandbox.root, "link"));
    fs.symlinkSync(command, path.join(sandbox.root, "link/git"));
    [this.ours, this.theirs] = ["ours", "theirs"].map((name) => sandbox.repository({}, { name }));
    this.prepare(HISTORY);
  }

  async start(env = {}) {
    this.ours.run(this.command, ["fsmonitor--daemon", "start"], { env });
    await this.ours.untilWarm();
    return this;
  }

  /** Runs a script with plain Git in both. */
  prepare(script) {
    for (const repository of [this.ours, this.theirs]) repository.run("bash", ["-c", FUNCTIONS + script]);
  }

  startOver(script) {
    this.prepare(`${START_OVER}${script}\nrm -f .git/seen`);
  }

  /** What `line` prints and leaves in each, and how tgit answered its Git commands. */
  play(line, env = {}) {
    const traceFile = path.join(this.sandbox.root, "trace");
    fs.writeFileSync(traceFile, "");
    const linked = { PATH: `${this.sandbox.root}/link:${this.sandbox.env.PATH}`, TGIT_TRACE: traceFile, ...env };
    const [ours, theirs] = [this.ours, this.theirs].map((repository) => {
      const played = repository.run("bash", ["-c", `exec 2>&1; ${line}`], {
        env: repository === this.ours ? linked : {},
      });
      const state = repository.run("bash", ["-c", `exec 2>&1; ${STATE}`]).stdout;
      return `${played.stdout}exit ${played.status}\n${state}`.replaceAll(repository.path, "<repository>");
    });
    return { ours, theirs, ways: fs.readFileSync(traceFile, "latin1").match(/(?<=^tgit: ).*/gm) ?? [] };
  }
}
