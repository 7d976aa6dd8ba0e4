import fs from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { liveRepository, STATUS } from "../support/live-repository.ts";
import { RawClient } from "../support/raw-client.ts";
import { Sandbox } from "../support/sandbox.ts";

const NOBODY = 65534;
const isRoot = process.getuid?.() === 0;

/** The daemon's three sockets, made under the most careless umask. */
async function allSockets(repository) {
  repository.sh("tgit fsmonitor--daemon stop; umask 0; tgit fsmonitor--daemon start");
  const { socket, gitSocket } = repository.info();
  return [socket, gitSocket, (await new RawClient(repository).call("subscribe")).result.address];
}

test("every socket, or the directory that holds it, is closed to others whatever the umask", async () => {
  const isPrivate = (file) => (fs.statSync(file).mode & 0o077) === 0;
  for (const socket of await allSockets(liveRepository())) {
    expect(isPrivate(socket) || isPrivate(path.dirname(socket)), socket).toBe(true);
  }
});

describe.skipIf(!isRoot)("with a second user, which takes root", () => {
  test("that user can connect to none of the sockets", async () => {
    const repository = liveRepository();
    fs.chmodSync(repository.sandbox.root, 0o755);
    const connect = `process.setgid(${NOBODY}); process.setuid(${NOBODY});
      net.connect(process.argv[1], () => process.exit()).on("error", ({ code }) => console.log(code));`;
    for (const socket of await allSockets(repository)) {
      expect(repository.run(process.execPath, ["-e", connect, socket]).stdout, socket).toBe("EACCES\n");
    }
  });

  test("the daemon refuses that user's repository until safe.directory names it", async () => {
    const repository = liveRepository();
    repository.tgit("fsmonitor--daemon", "stop");
    repository.sh(`chown -R ${NOBODY} .`);
    const start = repository.run("tgit", ["fsmonitor--daemon", "start"]);
    expect(start.status).not.toBe(0);
    expect(start.stderr).toContain("safe.directory");
    expect(repository.sandbox.daemonPids()).toEqual([]);
    expect(repository.expectSameAsGit(STATUS).status).toBe(128);

    repository.git("config", "--global", "safe.directory", repository.path);
    repository.enable().acceptIndex();
    await repository.expectRecovery("");
  });

  test("a repository that changes hands under a running daemon is refused as Git refuses it", () => {
    const repository = liveRepository();
    repository.sh(`chown ${NOBODY} .`);
    expect(repository.expectSameAsGit(STATUS).status).toBe(128);
  });
});

/** A program that records each of its runs. */
function tripwire(sandbox) {
  const directory = path.join(sandbox.root, "tripwire");
  fs.mkdirSync(directory);
  const [program, log] = ["git", "log"].map((name) => path.join(directory, name));
  fs.writeFileSync(program, `#!/bin/sh\necho "$1" >> ${log}\ntest "$1" = clean && exec /bin/cat\n`, { mode: 0o755 });
  const takeRuns = () => {
    const runs = fs.existsSync(log) ? fs.readFileSync(log, "utf8") : "";
    fs.rmSync(log, { force: true });
    return runs;
  };
  return { directory, program, log, takeRuns };
}

test("no request makes the daemon run a program that it names", async () => {
  const repository = liveRepository({ ".gitattributes": "a filter=wire\n" });
  const { directory, program, log, takeRuns } = tripwire(repository.sandbox);
  const filter = `${program} clean`;
  const config = `[filter "wire"]\nclean = ${filter}\n[core]\nfsmonitor = ${program}\n`;
  fs.writeFileSync(`${directory}/.gitconfig`, config);
  fs.mkdirSync(`${directory}/xdg/git`, { recursive: true });
  fs.writeFileSync(`${directory}/xdg/git/config`, config);
  repository.git("config", "alias.wire", `!${program}`);
  const requests = [
    [["wire"]],
    [["-c", `alias.other=!${program}`, "other"]],
    [["-c", `core.fsmonitor=${program}`, ...STATUS]],
    [["-c", `filter.wire.clean=${filter}`, ...STATUS]],
    [["-c", `include.path=${directory}/.gitconfig`, ...STATUS]],
    [["-c", `core.pager=${program}`, "-p", ...STATUS]],
    [[`--exec-path=${directory}`, ...STATUS]],
    [STATUS, { PATH: directory }],
    [STATUS, { HOME: directory }],
    [STATUS, { XDG_CONFIG_HOME: `${directory}/xdg` }],
    [STATUS, { GIT_CONFIG_GLOBAL: `${directory}/.gitconfig` }],
    [STATUS, { GIT_CONFIG_COUNT: "1", GIT_CONFIG_KEY_0: "filter.wire.clean", GIT_CONFIG_VALUE_0: filter }],
    [STATUS, { GIT_CONFIG_PARAMETERS: `'filter.wire.clean=${filter}'` }],
    [STATUS, { GIT_TEST_FSMONITOR: program, GIT_EXEC_PATH: directory, GIT_TRACE: log }],
  ];
  const client = new RawClient(repository);
  for (const [at, [args, env]] of requests.entries()) {
    // At the same size, only hashing through the filter tells whether the file changed.
    repository.write("a", `${at % 10}\n`);
    await client.ask(args, { env });
    expect(takeRuns(), JSON.stringify([args, env])).toBe("");
  }
  repository.git("-c", `filter.wire.clean=${filter}`, ...STATUS);
  expect(takeRuns(), "the tripwire, under Git").toContain("clean");
  await repository.expectRecovery(" M a\n");
});

test("no request makes the daemon tell what lies outside its repository", async () => {
  const repository = liveRepository();
  const other = repository.sandbox.repository({ "secret-tracked": "" }, { name: "other" });
  other.write("secret-untracked");
  repository.sh("ln -s ../other link");
  const client = new RawClient(repository);
  const replies = [
    await client.ask(STATUS, { cwd: other.path }),
    await client.ask(STATUS, { cwd: `${repository.path}/../other` }),
    await client.ask(STATUS, { cwd: `${repository.path}/link` }),
    await client.ask(STATUS, { cwd: other.path, worktree: other.path }),
    await client.ask([`--git-dir=${other.path}/.git`, ...STATUS]),
    await client.ask([`--work-tree=${other.path}`, ...STATUS]),
    await client.ask(STATUS, { env: { GIT_INDEX_FILE: `${other.path}/.git/index` } }),
    await client.ask(STATUS, { env: { GIT_DIR: `${other.path}/.git`, GIT_WORK_TREE: other.path } }),
    await client.call("changes", { filter: { prefix: "../other/", pathspecs: ["."] } }),
  ];
  for (const pathspec of ["../other", other.path, "link/", "link/*", ":/../other"]) {
    for (const command of [STATUS, ["ls-files", "--others", "--exclude-standard"], ["add", "-n"]]) {
      replies.push(await client.ask([...command, "--", pathspec]));
    }
  }
  expect(replies.filter((reply) => JSON.stringify(reply).includes("secret"))).toEqual([]);
  await repository.expectRecovery("?? link\n");
});

test("in a repository that is not enabled, tgit runs what Git runs and starts no daemon", () => {
  const sandbox = new Sandbox();
  const repository = sandbox.repository({ ".gitattributes": "a filter=wire\n", a: "a\n" });
  const { program, takeRuns } = tripwire(sandbox);
  repository.git("config", "filter.wire.clean", `${program} clean`);
  repository.git("config", "core.fsmonitor", `${program} monitor`);
  repository.sh("echo b > a; touch -t 202001010000 a");
  for (const args of [STATUS, ["add", "-n", "-A"], ["ls-files", "--modified"]]) {
    const [git, tgit] = ["git", "tgit"].map((command) => {
      return { ...repository.run(command, args, { env: { GIT_OPTIONAL_LOCKS: "0" } }), runs: takeRuns() };
    });
    expect(git.runs).not.toBe("");
    expect(tgit).toEqual(git);
  }
  expect(fs.existsSync(sandbox.runtime) ? fs.readdirSync(sandbox.runtime) : []).toEqual([]);
  expect(fs.existsSync(repository.file(".git/fsmonitor--daemon"))).toBe(false);
});
