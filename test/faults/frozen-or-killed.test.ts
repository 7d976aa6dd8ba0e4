import fs from "node:fs";
import { expect, test } from "vitest";
import { LONG_WAIT_MS } from "../../client/connection/limits.ts";
import { ANSWERED, liveRepository, STATUS } from "../support/live-repository.ts";
import { isAlive, Sandbox, until } from "../support/sandbox.ts";

const MAX_DELAY_MS = 3000;
const ATTEMPTS = 10;

/** The mark that a client leaves when it has waited in vain. */
const stallMarks = ({ sandbox }) =>
  fs.readdirSync(sandbox.runtime).flatMap((name) => (name.endsWith(".stalled") ? [`${sandbox.runtime}/${name}`] : []));

/** The promise is one of time. A busy machine can only add to a wait, so one run within the limit shows that it is kept. */
function expectStatusWithin(limitMs, repository, program, prepare = () => {}) {
  let fastest = Infinity;
  for (let attempt = 0; attempt < ATTEMPTS && fastest >= limitMs; attempt++) {
    prepare();
    const start = performance.now();
    const result = repository.run(program, STATUS);
    fastest = Math.min(fastest, performance.now() - start);
    expect(result).toMatchObject({ status: 0, stdout: " M a\n", stderr: "" });
  }
  expect(fastest).toBeLessThan(limitMs);
}

test.for(["tgit", "git"])("a frozen daemon delays %s status once, by under three seconds", async (program) => {
  const repository = liveRepository();
  await repository.signal("SIGSTOP");
  repository.write("a", "edited\n");

  expectStatusWithin(MAX_DELAY_MS, repository, program, () =>
    stallMarks(repository).forEach((mark) => fs.rmSync(mark)),
  );
  expect(stallMarks(repository)).toHaveLength(1);
  for (const later of ["tgit", "git"]) expectStatusWithin(LONG_WAIT_MS, repository, later);

  await repository.signal("SIGCONT");
  await repository.expectRecovery(" M a\n");
});

test("a daemon that was frozen is trusted again, even if each of its answers is slow", async () => {
  // At the same size only Git can compare a file with `ident`, and the daemon's Git takes its time over that.
  const sandbox = new Sandbox();
  const git = sandbox.run("sh", ["-c", "command -v git"]).stdout.trim();
  fs.mkdirSync(`${sandbox.root}/slow`);
  const slowly = `#!/bin/sh\ncase "$*" in *--modified*) sleep 0.2; esac\nexec '${git}' "$@"\n`;
  fs.writeFileSync(`${sandbox.root}/slow/git`, slowly, { mode: 0o755 });
  sandbox.env.PATH = `${sandbox.root}/slow:${sandbox.env.PATH}`;
  const repository = liveRepository({ ".gitattributes": "a ident\n" }, { sandbox });
  await repository.signal("SIGSTOP");
  repository.expectRight("");
  await repository.signal("SIGCONT");
  let edits = 0;
  await until(() => {
    repository.write("a", `${edits++ % 10}\n`);
    return repository.run("tgit", STATUS, { env: { TGIT_TRACE: "1" } }).stderr === ANSWERED;
  }, "a slow answer to be waited for");
});

test("stop ends a frozen daemon", async () => {
  const repository = liveRepository();
  const pid = await repository.signal("SIGSTOP");
  repository.tgit("fsmonitor--daemon", "stop");
  expect(isAlive(pid)).toBe(false);
  repository.write("a", "edited\n");
  await repository.expectRecovery(" M a\n");
});

test.for(["tgit", "git"])("after a kill, %s status is right at once and starts a new daemon", async (program) => {
  const repository = liveRepository();
  const pid = await repository.signal("SIGKILL");
  repository.write("a", "edited\n");
  expect(repository.run(program, STATUS)).toMatchObject({ status: 0, stdout: " M a\n", stderr: "" });
  expect(stallMarks(repository), "signs of a wait for the dead daemon").toEqual([]);
  await until(() => repository.sandbox.daemonPids().length === 1, "a new daemon");
  await repository.expectRecovery(" M a\n");
  expect(repository.info().pid).not.toBe(pid);
});

test("a client whose daemon dies under its question starts a new one", async () => {
  const repository = liveRepository();
  const pid = await repository.signal("SIGSTOP");
  const client = repository.startStatus();
  const queued = () => fs.readFileSync("/proc/net/unix", "latin1").split(repository.sandbox.runtime).length > 2;
  await until(queued, "the client to connect");
  await repository.signal("SIGKILL");
  expect(await client).toMatchObject({ status: 0, stdout: "" });
  await until(() => repository.sandbox.daemonPids().some((other) => other !== pid), "a new daemon");
  await repository.expectRecovery("");
});
