import fs from "node:fs";
import path from "node:path";
import { expect } from "vitest";
import { TGIT_COMMAND } from "../../../protocol/installation.ts";
import { Sandbox } from "../../support/sandbox.ts";

/** `settle` lets the second pass in which files were written, after which their entries can vouch for them. */
const FUNCTIONS = String.raw`
  edit() { for file; do mkdir -p "$(dirname "$file")"; echo more >>"$file"; done; }
  save() { git add -A; git commit -qm "$1"; }
  settle() { sleep 1.1; git update-index -q --unmerged --refresh --force-write-index || :; }
  hook() { printf '#!/bin/sh\n%s\n' "$2" >".git/hooks/$1"; chmod +x ".git/hooks/$1"; }
`;

const HISTORY = String.raw`
  printf '*.o\n/out/\n' >.gitignore; seq 9 >top; ln -s top link
  for dir in a a/deep b c d e/deep f g '[id]'; do
    mkdir -p "$dir"; for file in one two; do seq -f "$dir/$file %g" 9 >"$dir/$file"; done
  done
  chmod +x f/two; : >f/empty; save first
  git switch -qc side; edit b/one new/dir/file out/kept b/kept.o; git add -f out b; git rm -qr c; edit c; git mv d moved; save two
  git switch -qc clash main; echo theirs >>a/one; save clash; git switch -q main; edit a/one; save last
`;

/** All that Git can tell of an index, down to its stat data. */
const STATE = String.raw`
  ls -A "$BOX"; [ -f "$GIT_INDEX_FILE" ] || exit 0
  git ls-files -sv --debug --resolve-undo; od -An -N8 -tx1 "$GIT_INDEX_FILE"; stat -c %a "$GIT_INDEX_FILE"
  git diff-files --name-only; tree=$(GIT_TEST_CHECK_CACHE_TREE=1 git write-tree) && git archive "$tree" | tar -t
`;

/** One repository with a daemon. A line runs first through tgit and then with Git alone, each on an index of its own. */
export class Scene {
  constructor({ init = [], ...options } = {}) {
    const sandbox = (this.sandbox = new Sandbox(options));
    Object.assign(sandbox.env, { GIT_AUTHOR_DATE: "1700000000 +0000", GIT_COMMITTER_DATE: "1700000000 +0000" });
    fs.appendFileSync(path.join(sandbox.home, ".gitconfig"), "[tgit]\nwrites = always\n");
    fs.mkdirSync(path.join(sandbox.root, "link"));
    fs.symlinkSync(TGIT_COMMAND, path.join(sandbox.root, "link/git"));
    this.repository = sandbox.repository({}, { init });
    this.prepare(HISTORY);
  }

  async start(script = "") {
    this.prepare(`${script}\nsettle`);
    this.repository.tgit("fsmonitor--daemon", "start");
    await this.repository.untilWarm();
    return this;
  }

  /** With Git alone, on the real index. */
  prepare(script) {
    return this.repository.run("bash", ["-c", FUNCTIONS + script]).stdout;
  }

  /** Runs a script in which `git` is tgit. `ways` has a word for each Git command: its way, or the code of its hand-off. */
  throughTgit(script, env = {}) {
    const trace = path.join(this.sandbox.root, "trace");
    fs.writeFileSync(trace, "");
    const linked = { PATH: `${this.sandbox.root}/link:${this.sandbox.env.PATH}`, TGIT_TRACE: trace, ...env };
    const { stdout, status } = this.repository.run("bash", ["-c", `${FUNCTIONS} exec 2>&1; ${script}`], {
      env: linked,
    });
    const found = [...fs.readFileSync(trace, "latin1").matchAll(/took \S+ ms pid \d+ (?:git:)?(\S+)/g)];
    const ways = found.map(([, way]) => way).filter((way) => way !== "other-command");
    return { stdout, status, ways };
  }

  /**
   * Expects the same output and the same index from both, and the real index as it was. `before` makes the index with Git
   * alone. With `keeps`, each goes on from its last one. Returns the ways.
   */
  expectSameAsGit(line, { before = "", keeps = false, env: more = () => ({}) } = {}) {
    const stampOfReal = () => {
      const { ino, ctimeMs } = fs.statSync(this.repository.file(".git/index"));
      return [ino, ctimeMs];
    };
    const play = (name, run) => {
      const box = path.join(this.sandbox.root, name);
      const env = { BOX: box, GIT_INDEX_FILE: `${box}/index`, ...more(box) };
      if (!keeps) fs.rmSync(box, { recursive: true, force: true });
      fs.mkdirSync(box, { recursive: true });
      const plain = (script) => this.repository.run("bash", ["-c", `${FUNCTIONS} exec 2>&1; ${script}`], { env });
      plain(before);
      const real = stampOfReal();
      const result = run(env, plain);
      expect(stampOfReal(), "the real index").toEqual(real);
      return {
        ...result,
        text: `${result.stdout}exit ${result.status}\n${plain(STATE).stdout}`.replaceAll(box, "<box>"),
      };
    };
    const ours = play("ours", (env) => this.throughTgit(line, env));
    expect(ours.text, `${line}: ${ours.ways}`).toBe(play("theirs", (_, plain) => plain(line)).text);
    expect(this.sandbox.faultLogs()).toBe("");
    return ours.ways;
  }
}
