import { Sandbox } from "./sandbox.ts";

export const TEXT = "one\ntwo\nthree\nfour\nfive\nsix\n";
export const FILES = { "top.txt": TEXT, "dir/a.txt": "a\n", "dir/sub/b.txt": "b\n", "other/c.txt": "c\n" };

/** A repository whose daemon is running. No hook is needed for tgit's own answers. */
export function served(files = FILES, { sandbox = new Sandbox(), ...options } = {}) {
  const repo = sandbox.repository(files, options);
  repo.tgit("fsmonitor--daemon", "start");
  return repo;
}

/** Something of every common kind. */
export function messy() {
  const repo = served({ ...FILES, ".gitignore": "*.log\nout/\n" });
  // `git mv` may keep the file's old ctime, and whether a status then has that to refresh depends on the clock.
  repo.sh(`mv top.txt dir/renamed.txt && echo new >staged && git add top.txt dir/renamed.txt staged
    echo 2 >>dir/a.txt && rm other/c.txt
    mkdir -p fresh/in out/deep && touch fresh/in/x fresh/y.log out/deep/z dir/run.log 'dir/with space' dir/é`);
  return repo;
}

/** Expects the daemon to give Git's bytes in the long, short and second porcelain forms. Returns the long one. */
export function expectAllForms(repo, args = [], options = {}) {
  repo.expectAnswered(["status", "-sb", ...args], options);
  repo.expectAnswered(["status", "--porcelain=v2", "-b", "--show-stash", ...args], options);
  return repo.expectAnswered(["status", ...args], options);
}

export const words = (line) => line.split(" ");
