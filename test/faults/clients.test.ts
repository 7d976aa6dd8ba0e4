import { expect, test } from "vitest";
import { liveRepository, STATUS } from "../support/live-repository.ts";
import { RawClient } from "../support/raw-client.ts";
import { writeLongStatus } from "./long-status.ts";

async function expectUndisturbed(repository, pid, expected) {
  expect(repository.expectStatus("-uall")).toBe(expected);
  expect(repository.info().pid).toBe(pid);
  await repository.expectUnharmed(expected);
}

test("clients that hang up at any point of a request or reply do not disturb the daemon", async () => {
  const repository = liveRepository();
  const expected = writeLongStatus(repository);
  const { pid } = repository.info();
  const client = new RawClient(repository);
  const request = client.command(STATUS);
  for (const length of [0, 2, 4, 30, request.length - 4, request.length - 1, request.length]) {
    const connection = await client.connect();
    connection.write(request.subarray(0, length), () => connection.destroy());
    await connection.ended;
  }
  const reader = await client.connect();
  reader.once("data", () => reader.destroy()).write(request);
  await reader.ended;
  await expectUndisturbed(repository, pid, expected);
});

test("clients that stall or never read hold up neither other clients nor stop", async () => {
  const repository = liveRepository();
  const expected = writeLongStatus(repository);
  const { pid } = repository.info();
  const client = new RawClient(repository);
  const request = client.command(STATUS);
  for (const length of [0, 30, request.length, request.length]) {
    (await client.connect()).pause().write(request.subarray(0, length));
  }
  await expectUndisturbed(repository, pid, expected);
  expect(await client.call("stop")).toEqual({ result: { pid } });
  await expect.poll(() => repository.sandbox.daemonPids()).toEqual([]);
});

test("bytes that are no request get no answer and do no harm", async () => {
  const repository = liveRepository();
  const { pid } = repository.info();
  const client = new RawClient(repository);
  for (const junk of [
    "GET / HTTP/1.1\r\n\r\n",
    "0001",
    "ffff",
    "\xff\xff\xff\xff",
    "000atgit/10000",
    "000btgit/9\x000000",
  ]) {
    const reply = await client.exchange(Buffer.from(junk, "latin1"));
    expect(reply?.toString() ?? "", JSON.stringify(junk)).not.toMatch(/^(print|run)\0/);
  }
  for (const [method, params] of [
    ["absent"],
    ["constructor"],
    ["changes", { filter: 7 }],
    ["changes", { filter: {} }],
  ]) {
    expect(await client.call(method, params), method).toHaveProperty("error.code");
  }
  await expectUndisturbed(repository, pid, "");
});

test.for([
  ["a reader that leaves after one line", '{ "$0" status --porcelain -uall; echo "exit $?" >&2; } | head -1'],
  ["a closed stdout", '"$0" status --porcelain -uall >&-; echo "exit $?" >&2'],
  ["a full stdout", '"$0" status --porcelain -uall >/dev/full; echo "exit $?" >&2'],
])("with %s, status ends as Git's does", async ([, script]) => {
  const repository = liveRepository();
  const expected = writeLongStatus(repository);
  repository.expectStatus("-uall");
  const before = repository.info();
  const result = repository.run("sh", ["-c", script, "tgit"]);
  expect(repository.info().work.handOffs).toBe(before.work.handOffs);
  // Which of its writes Git finds failing, and so its wording, depends on its buffers.
  const gist = ({ stdout, stderr }) => ({ stdout, stderr: stderr.replace(/^fatal: .*/, "fatal") });
  expect(gist(result)).toEqual(gist(repository.run("sh", ["-c", script, "git"])));
  await expectUndisturbed(repository, before.pid, expected);
});
