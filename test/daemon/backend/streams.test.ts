import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { StreamBackend } from "../../../daemon/backend/streams/stream-backend.ts";
import { Repository, Sandbox, until } from "../../support/sandbox.ts";
import { ObservedBackend } from "./observed-backend.ts";

/** A stream that the test steps by hand, for what only macOS or Windows would deliver. */
class SteppedStream {
  /** By directory. */
  listeners = new Map();
  opened = 0;
  refusal = undefined;

  open = async (directory, _unwanted, listener) => {
    if (this.refusal) throw this.refusal;
    this.opened++;
    this.listeners.set(directory, listener);
    return { close: async () => void this.listeners.delete(directory) };
  };

  on(directory) {
    return this.listeners.get(path.toNamespacedPath(directory));
  }

  send(directory, ...files) {
    const absolute = (file) => path.toNamespacedPath(path.resolve(directory, String(file)));
    this.on(directory).batch(files.map((file) => ({ path: absolute(file), inPlace: false })));
  }
}

function stepped(repo = new Sandbox().repository({ "a/file": "1" })) {
  const streams = [new SteppedStream(), new SteppedStream()];
  const source = {
    name: "parcel",
    streams: streams.map((stream) => stream.open),
    provesFreshness: true,
    isBatched: true,
  };
  const seen = new ObservedBackend((options) => new StreamBackend(options, source), repo);
  const gitDir = path.resolve(seen.cookieDirectory, "../..");
  const probes = () => fs.readdirSync(seen.cookieDirectory).filter((name) => name.startsWith("probe-"));
  const sendAll = (...files) => streams.forEach((stream) => stream.send(repo.path, ...files));
  async function showProbe() {
    await until(() => probes().length > 0, "a probe");
    const probe = `${seen.cookieDirectory}/${probes()[0]}`;
    if (streams[1].on(gitDir)) streams[1].send(gitDir, probe);
    sendAll(streams[1].on(gitDir) ? ".git" : probe);
  }
  async function start() {
    await Promise.all([seen.backend.start(), showProbe()]);
    return rig;
  }
  const rig = { repo, gitDir, streams, seen, probes, sendAll, showProbe, start };
  return rig;
}

test("has not started until an event comes through, and leaves no probe behind", async () => {
  const { seen, probes, showProbe } = stepped();
  let started = false;
  const starting = seen.backend.start().then(() => (started = true));
  await until(() => probes().length > 0, "a probe");
  const [first] = probes();
  await until(() => probes().some((name) => name !== first), "another probe");
  expect(started).toBe(false);
  await Promise.all([showProbe(), starting]);
  expect([probes(), seen.reports]).toEqual([[], []]);
});

test("streams that were never proven to run mean a rescan before the first cookie", async () => {
  const { seen, sendAll } = stepped();
  fs.rmdirSync(seen.cookieDirectory);
  await seen.backend.start();
  fs.mkdirSync(seen.cookieDirectory);
  const { name, file } = seen.writeCookie();
  sendAll(file);
  expect(seen.reports).toEqual([{ lost: "no-events" }, { cookie: name }]);
});

test("a cookie waits for the rest of its batch, and for every stream", async () => {
  const { repo, streams, seen } = await stepped().start();
  const { name, file } = seen.writeCookie();
  streams[0].send(repo.path, file);
  streams[0].send(repo.path, file);
  expect(seen.reports).toEqual([]);
  streams[1].send(repo.path, file, "a/file");
  expect(seen.reports).toEqual([{ changed: "a/file" }, { changed: "a/file/" }, { cookie: name }]);
});

test("a cookie in a git directory elsewhere waits for the work tree's own streams", async () => {
  const main = new Sandbox().repository({ file: "1" });
  main.git("worktree", "add", "-q", "../linked");
  const linked = new Repository(main.sandbox, path.join(main.path, "../linked"));
  const { repo, gitDir, streams, seen, sendAll } = await stepped(linked).start();
  fs.utimesSync(repo.file(".git"), 1, 1);
  const [first, second] = [seen.writeCookie(), seen.writeCookie()];
  streams[1].send(gitDir, first.file);
  streams[1].send(gitDir, second.file);
  expect(fs.statSync(repo.file(".git")).mtimeMs).toBeGreaterThan(1000);
  expect(seen.of("cookie")).toEqual([]);
  sendAll(".git");
  // The second came after that touch, so it needs another.
  expect(seen.of("cookie")).toEqual([first.name]);
  sendAll(".git");
  expect(seen.of("cookie")).toEqual([first.name, second.name]);
});

test("an overflow is a rescan, which also frees the cookies that were lost with it", async () => {
  const { repo, streams, seen } = await stepped().start();
  const { name } = seen.writeCookie();
  streams[1].on(repo.path).overflowed();
  expect(seen.reports).toEqual([{ lost: "overflow" }, { cookie: name }]);
});

test("an error is a rescan at once, and another when the streams run again", async () => {
  const { repo, streams, seen, showProbe } = await stepped().start();
  const { name, file } = seen.writeCookie();
  streams[0].on(repo.path).failed("backend-error");
  for (const stream of streams) stream.send(repo.path, file);
  expect(seen.reports).toEqual([{ lost: "backend-error" }]);
  await showProbe();
  await until(() => seen.of("cookie").length > 0, "the cookie");
  expect(seen.reports).toEqual([{ lost: "backend-error" }, { lost: "backend-error" }, { cookie: name }]);
  expect(streams.map((stream) => stream.opened)).toEqual([2, 2]);
});

test("a watch that cannot be opened again is named as a problem, and retried", async () => {
  const { repo, streams, seen, showProbe } = await stepped().start();
  streams[1].refusal = new Error("too many open files");
  streams[0].on(repo.path).failed("backend-error");
  await until(() => seen.backend.coverage().problems.length > 0, "a problem");
  expect(seen.backend.coverage().problems[0]).toContain("too many open files");
  streams[1].refusal = undefined;
  await showProbe();
  await until(() => seen.backend.coverage().problems.length === 0, "the problem to end");
});

test("after a cookie goes missing, streams that still run are kept, and dead ones are opened again", async () => {
  const { streams, seen, showProbe } = await stepped().start();
  await Promise.all([seen.backend.rewatchCookies(), showProbe()]);
  expect(seen.reports).toEqual([]);
  await seen.backend.rewatchCookies();
  expect(seen.reports).toEqual([{ lost: "cookie-timeout" }]);
  await until(() => streams.every((stream) => stream.opened === 2), "new streams");
});

test("a start that fails says why and leaves no stream open", async () => {
  const { streams, seen } = stepped();
  streams[1].refusal = new Error("too many open files");
  await expect(seen.backend.start()).rejects.toThrow("too many open files");
  expect(streams[0].listeners.size).toBe(0);
});

test("places an event that comes under another name of the work tree", async () => {
  const { repo, streams, seen } = await stepped().start();
  const alias = path.join(repo.sandbox.root, "alias");
  fs.symlinkSync(repo.sandbox.root, alias, "junction");
  streams[0].send(repo.path, path.join(alias, "repo/a/gone"));
  expect(seen.reports).toEqual([{ changed: "a/gone" }, { changed: "a/gone/" }]);
});

test("an event that cannot be placed is a rescan", async () => {
  const { repo, streams, seen } = await stepped().start();
  streams[0].send(repo.path, `${repo.path}sitory/file`);
  expect(seen.reports).toEqual([{ lost: "backend-error" }]);
});

test("a name that the library could not decode stands for its directory", async () => {
  const { repo, streams, seen } = await stepped().start();
  streams[0].send(repo.path, "a/\ufffd/file", "\ufffd");
  expect(seen.reports).toEqual([{ changed: "a/" }, { lost: "backend-error" }]);
});

/** Time stands still but for the returned function. */
function steppedClock() {
  let now = performance.now();
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  return (ms) => void (now += ms);
}

test("foresees how long the library would hold a cookie: briefly after a batch, long while writes go on", async () => {
  const { repo, streams, seen } = await stepped().start();
  const pass = steppedClock();
  expect(seen.backend.cookieDelayMs()).toBe(50);
  pass(501);
  expect(seen.backend.cookieDelayMs()).toBe(0);
  streams[1].send(repo.path, "build.log");
  pass(20);
  expect(seen.backend.cookieDelayMs()).toBe(500);
  streams[0].send(repo.path, "build.log");
  pass(100);
  expect(seen.backend.cookieDelayMs()).toBe(50);
});

test.skipIf(process.platform === "win32")(
  "a library that a FIFO blocks is named, left open, and heard once it goes on",
  async () => {
    const { repo, streams, seen } = await stepped().start();
    const pass = steppedClock();
    execFileSync("mkfifo", [path.join(repo.path, "a/pipe")]);
    const { name, file } = seen.writeCookie();
    streams[1].send(repo.path, "a/file", "a/pipe", file);
    pass(1000);
    expect(seen.backend.cookieDelayMs()).toBe(Infinity);
    expect(seen.backend.coverage().problems).toEqual([expect.stringContaining("the FIFO 'a/pipe'")]);
    // With no folder for a probe, the check fails at once.
    fs.renameSync(seen.cookieDirectory, `${seen.cookieDirectory}.away`);
    await seen.backend.rewatchCookies();
    fs.renameSync(`${seen.cookieDirectory}.away`, seen.cookieDirectory);
    expect(seen.of("lost")).toEqual([]);
    streams[0].send(repo.path, "a/pipe", file);
    expect([seen.of("cookie"), seen.backend.coverage().problems]).toEqual([[name], []]);
    expect(seen.backend.cookieDelayMs()).toBe(50);
  },
);
