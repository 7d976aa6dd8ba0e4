import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { CAN_IMITATE, MacSandbox } from "../support/mac-sandbox.ts";
import { RawClient } from "../support/raw-client.ts";
import { isAlive, until } from "../support/sandbox.ts";

const STATUS = ["status", "--porcelain"];

function macRepository(env = {}) {
  const sandbox = new MacSandbox();
  Object.assign(sandbox.env, env);
  return sandbox.repository({ "a/file": "1\n", ".gitignore": "*.log\n" }, { name: "above/repo" });
}

/** Runs the daemon as a child, to see how it ends. */
async function runDaemon(repo) {
  const daemon = repo.sandbox.start(TGIT_COMMAND, ["fsmonitor--daemon", "run"], { cwd: repo.path });
  await repo.untilWarm();
  return { daemon };
}

function expectFallback(repo, cause) {
  expect(repo.info().backend).toBe("parcel");
  expect(repo.run(TGIT_COMMAND, ["doctor"]).stdout).toMatch(new RegExp(`parcel backend stands in .*${cause}`));
  repo.write("a/file", "edited");
  expect(repo.expectSameAsGit(STATUS).stdout).toBe(" M a/file\n");
}

describe.runIf(CAN_IMITATE)("a daemon on the double of FSEvents", () => {
  test("answers at once, even in a small repository beside a log", () => {
    const repo = macRepository().enable();
    expect(repo.info()).toMatchObject({ backend: "fsevents", problems: [] });
    for (const name of ["one", "two"]) {
      repo.write("build.log", name);
      repo.write(name);
      expect(repo.expectStatus()).toContain(`?? ${name}\n`);
    }
    expect(repo.info().rescans).toEqual([]);
  });

  test("sees a write through a hard link in a new directory", () => {
    const repo = macRepository().enable();
    repo.sh("mkdir new && ln a/file new/link");
    expect(repo.expectStatus()).toBe("?? new/\n");
    repo.write("new/link", "edited");
    expect(repo.expectStatus()).toBe(" M a/file\n?? new/\n");
  });

  test("rescans when events were dropped", () => {
    const repo = macRepository().enable();
    expect(repo.expectStatus()).toBe("");
    // The file stays open, so only the rescan can find this edit.
    const held = fs.openSync(repo.file("a/file"), "a");
    fs.writeSync(held, "more\n");
    repo.write("fsevents-drop");
    expect(repo.expectStatus()).toBe(" M a/file\n?? fsevents-drop\n");
    expect(repo.info().rescans).toMatchObject([{ reason: "overflow" }]);
    fs.closeSync(held);
  });

  test("finds a write to a file that is still open by the audit", async () => {
    const repo = macRepository().enable();
    expect(repo.expectStatus()).toBe("");
    const held = fs.openSync(repo.file("a/file"), "a");
    fs.writeSync(held, "more\n");
    expect((await new RawClient(repo).call("audit")).result.paths).toEqual(["a/file"]);
    expect(repo.expectStatus()).toBe(" M a/file\n");
    fs.closeSync(held);
  });

  test("rescans when a directory above the root was away for a moment", async () => {
    const repo = macRepository().enable();
    const [{ root }, { pid }] = [repo.sandbox, repo.info()];
    process.kill(pid, "SIGSTOP");
    await until(() => /\) T /.test(fs.readFileSync(`/proc/${pid}/stat`, "latin1")), "the daemon to freeze");
    fs.renameSync(`${root}/above`, `${root}/away`);
    fs.writeFileSync(`${root}/away/repo/a/file`, "edited");
    fs.renameSync(`${root}/away`, `${root}/above`);
    process.kill(pid, "SIGCONT");
    await until(() => repo.expectSameAsGit(STATUS).trace.includes("answered"), "the daemon to answer");
    expect(repo.expectStatus()).toBe(" M a/file\n");
    expect(repo.info()).toMatchObject({ pid, rescans: [{ reason: "backend-error" }] });
  });

  test.each(["stop", "SIGTERM", "a moved root"])("closes its stream before it exits, on %s", async (how) => {
    const repo = macRepository();
    const { daemon } = await runDaemon(repo);
    const writer = repo.sandbox.start("sh", ["-c", "while :; do echo >>build.log; done"], { cwd: repo.path });
    try {
      if (how === "stop") await new RawClient(repo).call("stop");
      else if (how === "SIGTERM") process.kill(repo.info().pid, how);
      else fs.renameSync(`${repo.sandbox.root}/above`, `${repo.sandbox.root}/away`);
      // The double aborts a process that exits with a stream running.
      expect(await daemon).toMatchObject({ status: 0 });
    } finally {
      writer.child.kill();
    }
    await writer;
    expect(fs.readdirSync(repo.sandbox.runtime)).toEqual([]);
  });

  test.each([
    ["refuse", "FSEvents refuses to watch"],
    ["deaf", "did not report a probe file"],
  ])("falls back to @parcel/watcher on the fault '%s', and doctor says so", (fault, cause) => {
    expectFallback(macRepository({ FSEVENTS_FAULT: fault }).enable(), cause);
  });

  test("falls back after a crash, and tries FSEvents again after that", async () => {
    const repo = macRepository().enable();
    const { pid } = repo.info();
    repo.write(".git/fsevents-crash");
    await until(() => !isAlive(pid), "the crash");
    expectFallback(repo.enable(), "crashed");
    const { pid: spare } = repo.info();
    await new RawClient(repo).call("stop");
    await until(() => !isAlive(spare), "the daemon to end");
    expect(repo.enable().info().backend).toBe("fsevents");
  });

  test("falls back after a crash at the start", () => {
    const repo = macRepository({ FSEVENTS_FAULT: "crash" });
    expect(repo.run(TGIT_COMMAND, ["fsmonitor--daemon", "start"]).status).not.toBe(0);
    expectFallback(repo.enable(), "crashed");
  });

  test("does not fall back where tgit.backend names fsevents", () => {
    const repo = macRepository({ FSEVENTS_FAULT: "refuse" });
    repo.git("config", "tgit.backend", "fsevents");
    expect(repo.run(TGIT_COMMAND, ["fsmonitor--daemon", "start"]).stderr).toMatch(/FSEvents refuses to watch/);
  });
});
