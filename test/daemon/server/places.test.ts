import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { withSocketAddress } from "../../../protocol/place/endpoint.ts";
import { encodeMessage } from "../../../protocol/wire/pkt-line.ts";
import { fuseSandbox } from "../../support/fuse-sandbox.ts";
import { LiveRepository, liveRepository, STATUS } from "../../support/live-repository.ts";
import { RawClient } from "../../support/raw-client.ts";
import { until } from "../../support/sandbox.ts";

test("a path longer than a socket address works, on Git's socket too", async () => {
  const repository = liveRepository({}, { name: `${"long name ".repeat(20)}/repo` });
  repository.write("a", "edited\n");
  await repository.expectRecovery(" M a\n");

  repository.tgit("fsmonitor--daemon", "start");
  const client = new RawClient(repository);
  const query = (address) => client.exchange(encodeMessage(Buffer.from("builtin:fake")), address);
  const reply = await withSocketAddress(`${repository.path}/.git/fsmonitor--daemon.ipc`, query);
  expect(reply.toString()).toMatch(/^builtin:[^\0]+\0\/\0?$/);
});

test.for([
  ["", () => {}],
  [", Git's socket included", (repository) => repository.tgit("fsmonitor--daemon", "start")],
])("a copy of a live repository gets its own answer%s", async ([, prepare]) => {
  const original = liveRepository();
  prepare(original);
  original.sh("cp -a . ../copy 2>/dev/null || test -f ../copy/.git/index");
  const copy = new LiveRepository(original.sandbox, path.join(original.sandbox.root, "copy"));
  copy.write("dir/b", "edited in the copy\n");
  original.write("a", "edited in the original\n");
  await copy.expectRecovery(" M dir/b\n");
  await original.expectRecovery(" M a\n");
  expect(copy.info().pid).not.toBe(original.info().pid);
});

test("an enabled repository holds no socket for a recursive copy to trip over", () => {
  const repository = liveRepository();
  repository.expectStatus();
  expect(repository.sh("find . ! -type f ! -type d")).toBe("");
});

test("status makes no event directly in .git, so an editor that reruns it on each one settles", async (context) => {
  const repository = liveRepository();
  const events = [];
  const watcher = fs.watch(repository.file(".git"), (_, name) => events.push(name));
  context.onTestFinished(() => watcher.close());
  for (const content of ["one\n", "two\n"]) {
    repository.write("a", content);
    repository.expectStatus();
  }
  // Events keep their order, so all of those are in once this one is.
  repository.write(".git/last", "");
  await until(() => events.includes("last"), "the last event");
  expect(events.filter((name) => name !== "last")).toEqual([]);
  await repository.expectUnharmed(" M a\n");
});

test("on a FUSE mount Git answers, and the cause is named", async (context) => {
  const sandbox = await fuseSandbox(context);
  const repository = new LiveRepository(
    sandbox,
    sandbox.repository({ a: "a\n" }, { name: "mounted/repo" }).enable().path,
  );
  repository.write("a", "edited\n");
  expect(repository.expectRight(" M a\n")).toMatch(/^tgit: handed to Git: /);
  expect(repository.info().problems.join("\n")).toMatch(/fuse/i);
  await repository.expectUnharmed(" M a\n");
});

test("a FUSE mount inside the tree hides no change", async (context) => {
  const sandbox = await fuseSandbox(context);
  // The mount lies directly in the sandbox, so the sandbox is the work tree here.
  const ignore = "/*\n!/a\n!/.gitignore\n!/mounted\n";
  const repository = sandbox.repository({ a: "a\n", ".gitignore": ignore, "mounted/m": "m\n" }, { name: "." }).enable();
  expect(repository.expectSameAsGit(STATUS).stdout).toBe("");
  repository.write("mounted/m", "edited\n");
  repository.write("mounted/new", "");
  new LiveRepository(sandbox, repository.path).expectRight(" M mounted/m\n?? mounted/new\n");
});
