import fs from "node:fs";
import { expect, test } from "vitest";
import { Derived } from "../../daemon/git/derived.ts";
import { GitAtWork } from "../../daemon/git/git-at-work.ts";
import { fullSpeed, WorkQueue } from "../../daemon/status/work-queue.ts";
import { namespacedSandbox } from "../support/confined-sandbox.ts";
import { Sandbox, until } from "../support/sandbox.ts";
import { settledRepository, writeScript } from "../support/settled-repository.ts";

test.for(["voilà", "à/b", "nel\u0085"])("HEAD is followed on a branch named %j", (name) => {
  const repository = settledRepository(`git switch -qc '${name}'`);
  repository.sh("echo 2 >>top; git commit -qam two; tgit status; git reset -q --soft HEAD~");
  expect(repository.expectStatus()).toBe("M  top\n");
});

test("a detached HEAD's description follows a tag whose name ends in such a byte", () => {
  const repository = settledRepository("git tag voilà; git checkout -q voilà");
  expect(repository.expectAnswered(["status"])).toContain("HEAD detached from voil");
  repository.git("tag", "-d", "voilà");
  expect(repository.expectAnswered(["status"])).not.toContain("voil");
});

test("a commit that comes and goes while the daemon asks Git is not kept", async () => {
  const sandbox = new Sandbox();
  const git = sandbox.run("sh", ["-c", "command -v git"]).stdout.trim();
  const visit = `'${git}' update-ref HEAD dropped; '${git}' "$@"; '${git}' update-ref HEAD kept; touch ../visited; exit`;
  const body = `case "$*" in *for-each-ref*) rm ../armed 2>/dev/null && { ${visit}; }; esac; exec '${git}' "$@"`;
  sandbox.env.PATH = `${writeScript(sandbox, "wrapper/git", body)}:${sandbox.env.PATH}`;
  const repository = settledRepository("", sandbox);
  repository.sh(`git tag kept $(git commit-tree -p HEAD -m kept HEAD^{tree}); echo 1 >new; git add new
    git tag dropped $(git commit-tree -p kept -m dropped $(git write-tree)); git rm -qf new; tgit status
    touch ../armed; git update-ref HEAD kept; tgit status`);
  await until(() => fs.existsSync(`${sandbox.root}/visited`), "the daemon to ask Git");
  expect(repository.expectStatus()).toBe("");
});

test.for([
  ["is rewritten and put back", "old"],
  ["comes and goes", undefined],
])("a value is not kept if its source %s during the work", async ([, first]) => {
  const { home } = new Sandbox();
  const source = `${home}/source`;
  const put = (text) => {
    if (text === undefined) return fs.rmSync(source, { force: true });
    fs.writeFileSync(`${source}.lock`, text);
    fs.renameSync(`${source}.lock`, source);
  };
  put(first);
  let disturbed = false;
  const derived = new Derived(
    async () => {
      // Clocks tick, and running Git takes longer than a tick.
      if (!disturbed) await until(() => Date.now() > fs.statSync(home).ctimeMs + 25);
      if (!disturbed) put("passing");
      const value = fs.existsSync(source) ? fs.readFileSync(source, "utf8") : undefined;
      if (!disturbed) put(first);
      disturbed = true;
      return { value, sources: [source] };
    },
    () => [source],
  );
  expect([await derived.get(), await derived.get()]).toEqual(["passing", first]);
});

test.for([
  ["filter=up", "abc"],
  ["ident", "$Id$"],
])("a file with %s from attributes that are only in the index is compared as status does", ([attribute, content]) => {
  const repository =
    settledRepository(`git config filter.up.clean 'tr a-z A-Z'; git config filter.up.smudge 'tr A-Z a-z'
    echo '*.u ${attribute}' >.gitattributes; echo '${content}' >d/x.u; git add -A; rm d/x.u; git checkout -q d`);
  repository.sh("git sparse-checkout set --no-cone /d/; touch d/x.u");
  expect(repository.expectSameAsGit(["status", "-s"]).stdout).toBe("");
});

test("the system's attributes are looked for beside its config, not beside a link's target", async (context) => {
  const sandbox = await namespacedSandbox(context);
  const said = sandbox.run("git", ["config", "--system", "--edit"], { env: { GIT_EDITOR: "echo" } });
  const etc = said.stdout.replace(/\/gitconfig\n$/, "");
  if (!fs.existsSync(etc)) context.skip("this Git has no folder for system settings");
  const setUp = `mkdir ../etc ../dotfiles; cp -r '${etc}/alternatives' '${etc}/passwd' ../etc 2>/dev/null || true
    printf '[core]\\n' >../dotfiles/gitconfig; ln -s "$PWD/../dotfiles/gitconfig" ../etc/gitconfig
    echo 'top text' >../etc/gitattributes; mount --bind ../etc '${etc}'; printf 'a\\r\\n' >top`;
  const repository = settledRepository(setUp, sandbox);
  repository.sh("touch top");
  expect(repository.expectAnswered(["--no-optional-locks", "status", "-s"])).toBe("");
});

test("a lasting fault costs one step a run, however many items wait for it", async () => {
  const queue = new WorkQueue();
  let [steps, isBroken] = [0, true];
  const step = () => {
    steps++;
    if (isBroken) throw new Error("broken");
  };
  for (let item = 0; item < 9000; item++) queue.add(item);
  await expect(queue.run(step, fullSpeed(new GitAtWork()))).rejects.toThrow("broken");
  await expect(queue.run(step, fullSpeed(new GitAtWork()))).rejects.toThrow("broken");
  expect(steps).toBe(9001);
  isBroken = false;
  await queue.run(step, fullSpeed(new GitAtWork()));
  expect([steps, queue.failed.size]).toEqual([18_001, 0]);
});

test("a warning from the search for renames is left for Git to give", () => {
  const repository = settledRepository("seq 20 >d/long");
  repository.sh("git mv d/long moved; echo 21 >>moved; git add moved; rm -r d; ln -s d d");
  expect(repository.expectSameAsGit(["--no-optional-locks", "status", "-s", "-uno"]).stderr).toContain(
    "unable to access",
  );
});

/** The score of the one staged rename. Nothing may refresh the index, which would have the daemon search again. */
function renameScore(repository) {
  return /R(\d+)/.exec(repository.expectAnswered(["--no-optional-locks", "status", "--porcelain=v2"]))?.[1];
}

test("a rename's score follows the new file, which Git reads in the work tree while it looks unchanged", () => {
  const repository = settledRepository("seq 1000 1030 >old");
  repository.sh(`git rm -q old; seq 1000 1031 | sed 's/$/\\r/' >new; touch -t 202001010000 new
    git -c core.autocrlf=input add new 2>/dev/null`);
  const fromFile = renameScore(repository);
  repository.write("new", "edited\n");
  expect(renameScore(repository)).not.toBe(fromFile);
});

test("a rename's score follows the attributes in an ignored directory that the file has left", () => {
  const repository = settledRepository("mkdir -p out/in; seq 1000 1030 | sed 's/$/\\r/' >out/in/old");
  repository.sh(`git mv out/in/old new; echo 1031 >>new; git add new; echo out >.git/info/exclude`);
  const asText = renameScore(repository);
  repository.write("out/in/.gitattributes", "old binary\n");
  expect(renameScore(repository)).not.toBe(asText);
  repository.write("out/in/.gitattributes", "old diff\n");
  expect(renameScore(repository)).toBe(asText);
});

test("a tracked path beyond a link is followed to where the link leads, outside the watch", () => {
  const repository = settledRepository();
  const status = ["--no-optional-locks", "status", "-s", "-uno"];
  repository.sh("echo d >.git/info/exclude; rm -r d; tgit status; ln -s ../beside d");
  expect(repository.expectAnswered(status)).toBe(" D d/f\n");
  repository.sh("ln -s beside ../beside");
  expect(repository.expectSameAsGit(status).stderr).toContain("d/f: Too many levels of symbolic links");
  repository.sh("rm ../beside");
  expect(repository.expectAnswered(status)).toBe(" D d/f\n");
  repository.sh("git sparse-checkout set --no-cone /top 2>/dev/null; ln -sfn ../beside d");
  expect(repository.expectAnswered(status)).toBe("");
  repository.sh("mkdir ../beside; touch ../beside/f");
  expect(repository.expectSameAsGit(status).stdout).toBe(" D d/f\n");
});

test("a file that was ignored for a moment, while the caches waited for Git, is listed", () => {
  const sandbox = new Sandbox();
  const git = sandbox.run("sh", ["-c", "command -v git"]).stdout.trim();
  const visit = "echo '*' >.gitignore; touch d/new; tgit fsmonitor--hook 2 none >/dev/null; rm .gitignore";
  const body = `case "$*" in *for-each-ref*) rm ../armed 2>/dev/null && { ${visit}; }; esac; exec '${git}' "$@"`;
  sandbox.env.PATH = `${writeScript(sandbox, "wrapper/git", body)}:${sandbox.env.PATH}`;
  const repository = settledRepository("", sandbox);
  repository.sh(`touch ../armed; git commit -q --allow-empty -m next
    while [ -e ../armed ]; do tgit status; done; tgit status`);
  expect(repository.expectStatus()).toBe("?? d/new\n");
});
