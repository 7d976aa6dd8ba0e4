import fs from "node:fs";
import { shellQuote } from "../../protocol/shell-quote.ts";

/**
 * Puts a wrapper named `git` on the sandbox's PATH, to act between the daemon's answer and Git's run on the narrowed
 * index. Call it before a daemon starts.
 */
export function beforeNarrowedGit(sandbox) {
  const git = shellQuote(sandbox.run("sh", ["-c", "command -v git"]).stdout.trim());
  const directory = `${sandbox.root}/window`;
  const asUser = `env -i HOME="$HOME" GIT_CONFIG_NOSYSTEM=1 PATH=${shellQuote(sandbox.env.PATH)} sh -e`;
  const wrapper = `#!/bin/sh
here=${shellQuote(directory)}
case $GIT_INDEX_FILE in */fd/*) [ ! -e "$here/before" ] || {
  mv "$here/before" "$here/ran"
  ${asUser} "$here/ran" </dev/null >"$here/log" 2>&1
  ${git} "$@"; code=$?
  ${asUser} "$here/after" </dev/null >>"$here/log" 2>&1
  exit $code
} ;; esac
exec ${git} "$@"
`;
  fs.mkdirSync(directory);
  fs.writeFileSync(`${directory}/git`, wrapper, { mode: 0o755 });
  sandbox.env.PATH = `${directory}:${sandbox.env.PATH}`;
  return {
    /** Runs these scripts just before and after the next narrowed Git. */
    once(before, after = "") {
      fs.writeFileSync(`${directory}/after`, after);
      fs.writeFileSync(`${directory}/before`, before);
    },
    /** Drops the scripts, and returns whether they had run. */
    close() {
      const isPending = fs.existsSync(`${directory}/before`);
      fs.rmSync(`${directory}/before`, { force: true });
      return !isPending;
    },
  };
}
