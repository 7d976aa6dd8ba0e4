// Shapes on which the daemon could cost far more than Git. These count its work; the benchmark's "shapes" group time it.
import { once } from "node:events";
import fs from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { expect, test } from "vitest";
import { parseReply } from "../../protocol/wire/messages.ts";
import { MessageParser } from "../../protocol/wire/pkt-line.ts";
import { RawClient } from "../support/raw-client.ts";
import { isAlive, Sandbox, until } from "../support/sandbox.ts";
import { behindDaemonsBack, settledRepository, writeScript } from "../support/settled-repository.ts";

const STATUS = ["--no-optional-locks", "status", "--porcelain"];
const many = (count) => `mkdir many; (cd many; seq ${count} | xargs touch)`;

/** The work that one command line causes, once the daemon has caught up. Its result must be Git's. */
function costOf(repository, args) {
  repository.expectAnswered(["ls-files", "top"]);
  const before = repository.info().work;
  const { trace } = repository.askCaughtUp(() => repository.expectSameAsGit(args));
  const counts = Object.entries(repository.info().work).map(([name, count]) => [name, count - before[name]]);
  return { trace, ...Object.fromEntries(counts) };
}

/** The reply to a status that reaches the daemon together with the events of `script`. */
async function askedWith(repository, script) {
  const client = new RawClient(repository);
  process.kill(repository.sandbox.daemonPids()[0], "SIGSTOP");
  const connection = await client.connect();
  await new Promise((resolve) => connection.write(client.command(STATUS), resolve));
  behindDaemonsBack(repository, script);
  const [chunk] = await once(connection, "data");
  const { action, body } = parseReply(new MessageParser().push(chunk));
  return { action, body: body.toString().split("\0")[0] };
}

const megabytesOf = (repository) => (name) =>
  RegExp(`${name}:\\s*(\\d+)`).exec(fs.readFileSync(`/proc/${repository.sandbox.daemonPids()[0]}/status`))[1] / 1024;

test.skipIf(process.platform !== "linux")(
  "an audit that waits for a client lets go of rules that are gone",
  async () => {
    const repository = settledRepository(many(15000));
    const megabytes = megabytesOf(repository);
    const before = megabytes("RssAnon");
    // The next client begins an audit, which spends its credit on the rules.
    await delay(2100);
    repository.sh("seq 300000 | sed 's|.*|/out/gen/m&/f&.o -text|' >.gitattributes; echo 2 >d/f");
    repository.run("tgit", STATUS);
    await delay(1000);
    repository.sh("rm .gitattributes");
    await expect.poll(() => megabytes("RssAnon")).toBeLessThan(before + 15);
  },
);

test.skipIf(process.platform !== "linux").for([
  [".gitignore", "/out/gen/m&/file&.o"],
  [".gitattributes", "/out/gen/m&/f&.o -text"],
])("9 MB of rules in %s take memory in proportion, and give it back", async ([file, line]) => {
  const repository = settledRepository();
  const megabytes = megabytesOf(repository);
  const before = megabytes("RssAnon");
  // A tracked file of the same size is read, and so needs its attributes.
  repository.sh(`seq 300000 | sed 's|.*|${line}|' >${file}; echo 2 >top`);
  for (let edit = 0; edit < 4; edit++) {
    repository.sh(`echo z${edit} >>${file}`);
    await until(() => repository.run("tgit", STATUS, { env: { TGIT_TRACE: "1" } }).stderr.includes("answered"));
  }
  expect(repository.expectAnswered(STATUS)).toBe(` M top\n?? ${file}\n`);
  expect(megabytes("VmHWM")).toBeLessThan(200);
  repository.sh(`rm ${file}`);
  await until(() => megabytes("RssAnon") < before + 15, "the memory to be given back");
});

test("many wildcards on many paths go to Git, and many plain paths do not", () => {
  const repository = settledRepository(many(3000));
  const wildcards = Array.from({ length: 100 }, (_, at) => `*x${at}*y`);
  repository.sh("mkdir new; cd new; seq 3000 | xargs touch");
  for (const command of [["status", "-s", "-uall"], ["ls-files"], ["add", "-n"]])
    expect(costOf(repository, [...command, "--", ...wildcards]).trace).toMatch(/many pathspecs|narrowed/);
  const plain = Array.from({ length: 500 }, (_, at) => `new/${at}`);
  expect(repository.expectAnswered(["status", "-s", "-uall", "--", ...plain, "d/", "ne"])).toContain("?? new/499\n");
});

test("many staged renames go to Git with no search of the daemon's", () => {
  const repository = settledRepository(many(1100));
  repository.sh("git mv many moved; tgit status");
  expect(costOf(repository, STATUS)).toMatchObject({ trace: expect.not.stringContaining("answered"), processes: 0 });
});

test("a large file is compared by Git at first, and by the daemon if that did not settle it", async () => {
  const repository = settledRepository("truncate -s 17M big");
  repository.sh("printf x | dd of=big conv=notrunc 2>/dev/null");
  const client = new RawClient(repository);
  repository.expectAnswered(["ls-files", "top"]);
  const { hashes } = repository.info().work;
  expect((await client.ask(STATUS)).reason).toContain("large files");
  expect(repository.info().work.hashes).toBe(hashes);
  await until(async () => (await client.ask(STATUS)).action === "print", "the daemon to compare the file");
  expect(repository.expectAnswered(STATUS)).toBe(" M big\n");
  expect(repository.info().work.hashes).toBe(hashes + 1);
});

test("nobody waits while the daemon hashes many middling files", async () => {
  const repository = settledRepository("truncate -s 8M $(seq 9)");
  expect(await askedWith(repository, "touch -t 202101010000 $(seq 9)")).toMatchObject({ body: "busy" });
  expect(repository.expectAnswered(STATUS)).toBe("");
});

test("the daemon does not read thousands of modified files for a list of names", () => {
  const repository = settledRepository(many(1600));
  repository.sh("for file in many/*; do echo more >$file; done");
  expect(costOf(repository, ["diff", "--name-only"]).hashes).toBe(0);
});

test("a staged file in a huge directory goes to Git before any tree is read", () => {
  const repository = settledRepository(many(5100));
  repository.sh("echo 1 >many/1; git add many/1; tgit status");
  expect(costOf(repository, ["diff", "--cached"])).toMatchObject({ handOffs: 1, processes: 0 });
});

/** The daemon's own Git runs `script` first, where its arguments fit `pattern` and the file `hold` exists. */
function withHeldGit(pattern, script) {
  const sandbox = new Sandbox();
  const git = sandbox.run("sh", ["-c", "command -v git"]).stdout.trim();
  const body = `case "$*" in "-c core.fsmonitor= "${pattern}) cd '${sandbox.root}'; [ -e hold ] && { ${script}; }; cd "$OLDPWD"; esac
    exec '${git}' "$@"`;
  sandbox.env.PATH = `${writeScript(sandbox, "held/git", body)}:${sandbox.env.PATH}`;
  return sandbox;
}

test("a question's slow Git holds up no other, is ended at the deadline, and is not started again", async () => {
  const sandbox = withHeldGit("*--verify*", "echo $$ >new; mv new pid; exec sleep 100");
  const repository = settledRepository("touch ../hold", sandbox);
  const client = new RawClient(repository);
  const slow = sandbox.start("tgit", ["diff", "--cached", "HEAD~1"], { cwd: repository.path });
  await until(() => fs.existsSync(`${sandbox.root}/pid`), "the daemon's Git");
  const pid = Number(fs.readFileSync(`${sandbox.root}/pid`));
  expect(await client.ask(STATUS)).toMatchObject({ action: "hand-off", body: expect.stringMatching(/^busy\b/) });
  expect(isAlive(pid), "the other question still runs").toBe(true);
  expect(await slow).toMatchObject({ status: 0, stdout: "" });
  await until(() => !isAlive(pid), "the daemon's Git to be ended");
  expect(costOf(repository, ["diff", "--cached", "HEAD~1"])).toMatchObject({ handOffs: 1, processes: 0 });
});

test("after a write to the global config, nobody waits while many submodules are read again", async () => {
  const sandbox = withHeldGit("config*", "case $OLDPWD in */m?) while [ -e hold ]; do sleep 0.05; done; esac");
  const repository = settledRepository(
    `for n in 1 2 3 4 5 6; do git init -q m$n; git -C m$n commit -q --allow-empty -m first
       printf '[submodule "m%s"]\\npath = m%s\\nurl = ./m%s\\n' $n $n $n >>.gitmodules; done`,
    sandbox,
  );
  repository.sh("echo new >m6/new");
  expect(repository.expectAnswered(STATUS)).toBe(" M m6\n");
  repository.sh("touch ../hold; echo new >../ignored; git config --global core.excludesFile $PWD/../ignored");
  const client = new RawClient(repository);
  expect((await client.call("changes", {})).result).toBeDefined();
  expect((await client.ask(STATUS)).reason).toContain("many submodules");
  repository.sh("rm ../hold");
  expect(repository.expectAnswered(STATUS)).toBe("");
});

test("Git answers while a long list of packed refs is new", () => {
  const repository = settledRepository();
  repository.sh(`git worktree add -q ../other; cd ../other; tgit enable; tgit status`);
  // The daemon of a linked work tree hears nothing of the packed refs, so the question is the first to see them.
  const other = repository.sandbox.open("other");
  other.expectAnswered(STATUS);
  repository.sh(`seq -w 25000 | sed "s|^|$(git rev-parse HEAD) refs/tags/v|" >.git/new; mv .git/new .git/packed-refs`);
  expect(other.expectSameAsGit(STATUS).code).toBe("busy");
  other.expectAnswered(STATUS);
});

test.for([
  ["thousands of changes to look at", 1],
  ["lost events, and thousands of files to scan again", 4],
])("Git answers at once while the daemon has %s", async ([, passes]) => {
  const repository = settledRepository(many(6000));
  const script = `for year in $(seq ${passes}); do touch -c -t 202\${year}01010000 many/*; done`;
  expect(await askedWith(repository, script)).toEqual({ action: "hand-off", body: "busy" });
  expect(repository.expectAnswered(STATUS)).toBe("");
});

test("a daemon that gets no events says so in a large repository too, and does not count that as a backlog", () => {
  const repository = settledRepository(`${many(5100)}; git config tgit.backend polling`);
  expect(repository.expectSameAsGit(STATUS).code).toBe("no-events");
});
