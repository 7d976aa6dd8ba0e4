import fs from "node:fs";
import { expect, test } from "vitest";
import { lateBackend, withPatchedDaemon } from "../../support/patched-daemon.ts";
import { Sandbox, until } from "../../support/sandbox.ts";
import { serveGit } from "./git-server.ts";
import { ScalarSandbox } from "./scalar-sandbox.ts";

test("a wrong URL or branch leaves no folder that was not there before", async () => {
  const sandbox = new ScalarSandbox();
  sandbox.upstream();
  const server = await serveGit(sandbox);
  fs.mkdirSync(`${sandbox.root}/empty`);

  await sandbox.expectRefused(["clone", server.url("nowhere"), "a/b/c"], /not exported: \/nowhere/);
  await sandbox.expectRefused(["clone", "--", "--upload-pack=touch ran", "a"], /'--upload-pack=touch ran' does not/);
  await sandbox.expectRefused(["clone", "-b", "nope", server.url("upstream"), "empty"], /branch nope not found/);
  await sandbox.expectRefused(["clone", "--no-src", "-b", "nope", "upstream", "empty"], /branch nope not found/);

  expect([sandbox.exists("a"), sandbox.exists("ran")]).toEqual([false, false]);
  expect(fs.readdirSync(`${sandbox.root}/empty`)).toEqual([]);
  sandbox.expectNothingRegistered();
});

test("a target that is taken is refused, and keeps what it holds", async () => {
  const sandbox = new ScalarSandbox();
  sandbox.upstream();
  sandbox.open("taken").write(".notes", "mine\n");
  fs.symlinkSync("nowhere", `${sandbox.root}/dangling`);

  for (const target of ["taken", "taken/.notes", "dangling"]) {
    await sandbox.expectRefused(["clone", "upstream", target], /exists already, and is not an empty directory/);
  }
  await sandbox.expectRefused(["clone", "upstream", "taken/.notes/below"], /cannot create/);

  expect(fs.readdirSync(`${sandbox.root}/taken`)).toEqual([".notes"]);
  expect(fs.readFileSync(`${sandbox.root}/taken/.notes`, "utf8")).toBe("mine\n");
  sandbox.expectNothingRegistered();
});

test.skipIf(process.platform !== "linux")("a name that is not UTF-8 is refused, not replaced by another", () => {
  const sandbox = new ScalarSandbox();
  sandbox.upstream();
  const before = fs.readdirSync(sandbox.root);
  const result = sandbox.run("sh", ["-c", String.raw`tgit scalar clone upstream "$(printf 'caf\351')"`]);
  expect(result).toMatchObject({ status: 128, stderr: expect.stringContaining("is not UTF-8") });
  expect(fs.readdirSync(sandbox.root)).toEqual(before);
});

async function expectUndone(sandbox, running, signal) {
  running.child.kill(signal);
  expect(await running).toMatchObject({ signal, stderr: expect.stringMatching(/^fatal: interrupted; .*\n$/) });
  expect(fs.readdirSync(`${sandbox.root}/parent`)).toEqual(["neighbour"]);
  await until(() => sandbox.daemonPids().length === 0, "the daemon's end");
  sandbox.expectNothingRegistered();
}

function sandboxWithNeighbour() {
  const sandbox = new ScalarSandbox();
  sandbox.upstream();
  sandbox.open("parent").write("neighbour");
  return sandbox;
}

test.for([
  { step: "history", stallFrom: 1, signal: "SIGINT" },
  { step: "files", stallFrom: 2, signal: "SIGTERM" },
])("$signal while the $step download undoes the clone", async ({ stallFrom, signal }) => {
  const sandbox = sandboxWithNeighbour();
  const server = await serveGit(sandbox, { stallFrom });
  const running = sandbox.scalar(["clone", server.url("upstream"), "parent/new/project"]);
  const socket = await server.stalled;
  await expectUndone(sandbox, running, signal);
  if (process.platform === "linux") await until(() => socket.closed, "the end of the download");
});

test("an interruption while the daemon starts undoes the clone", async () => {
  const sandbox = sandboxWithNeighbour();
  const command = withPatchedDaemon(new Sandbox(), lateBackend(1000));
  const running = sandbox.scalar(["clone", "upstream", "parent/new"], { command });
  await until(() => sandbox.daemonPids().length > 0, "the daemon");
  await expectUndone(sandbox, running, "SIGINT");
});

test("an interruption at the last step takes the clone off the lists again", async () => {
  const sandbox = sandboxWithNeighbour();
  // This scheduler waits for as long as the Git that called it lives.
  fs.writeFileSync(`${sandbox.root}/crontab`, '#!/bin/sh\n: >"$0.txt"\nwhile kill -0 $PPID; do sleep 0.1; done 2>&-\n');
  const running = sandbox.scalar(["clone", "upstream", "parent/new"]);
  await until(() => fs.existsSync(sandbox.crontab), "the scheduler");
  expect(sandbox.listed()).toEqual(["parent/new/src"]);
  await expectUndone(sandbox, running, "SIGHUP");
});

test("a clone that is killed outright is not registered", async () => {
  const sandbox = sandboxWithNeighbour();
  const server = await serveGit(sandbox, { stallFrom: 2 });
  const running = sandbox.scalar(["clone", server.url("upstream"), "killed"]);
  await server.stalled;
  running.child.kill("SIGKILL");
  await running;
  sandbox.expectNothingRegistered();
});

test("a failed checkout keeps the download, and the advice finishes the clone", async () => {
  const sandbox = new ScalarSandbox();
  const upstream = sandbox.upstream();
  upstream.write(".gitattributes", "top.txt filter=broken\n");
  upstream.commit();
  const broken = ["-c", "filter.broken.smudge=false", "-c", "filter.broken.required"];
  await sandbox.expectRefused([...broken, "clone", "upstream", "kept"], /could not check out: .*'git checkout -f'/);
  sandbox.expectNothingRegistered();

  const clone = sandbox.open("kept/src");
  clone.git("checkout", "-f");
  await sandbox.expectQuiet(["register"], { cwd: clone.path });
  expect(clone.expectStatus()).toBe("");
});
