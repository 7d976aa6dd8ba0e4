import fs from "node:fs";
import { expect, test } from "vitest";
import { liveRepository, STATUS } from "../support/live-repository.ts";
import { RawClient } from "../support/raw-client.ts";
import { SCANNING } from "../support/sandbox.ts";

function patched(index, at, bytes) {
  return Buffer.concat([index.subarray(0, at), Buffer.from(bytes), index.subarray(at + bytes.length)]);
}

const DAMAGE = {
  empty: () => Buffer.alloc(0),
  "cut in its header": (index) => index.subarray(0, 8),
  "cut in an extension": (index) => index.subarray(0, index.indexOf("TREE") + 40),
  "with a wrong signature": (index) => patched(index, 0, "JUNK"),
  "of an unknown version": (index) => patched(index, 7, [9]),
  "with an unknown required extension": (index) => patched(index, index.indexOf("TREE"), "junk"),
  "with an altered object name": (index) => patched(index, 52, [1, 2, 3, 4]),
  "with more entries counted than it holds": (index) => patched(index, 8, [0, 0, 0, 4]),
  "cut in an entry": (index) => index.subarray(0, 100),
};

test("a damaged index gets Git's own verdict, stays as it is, and the daemon goes on once it is mended", async () => {
  const repository = liveRepository();
  const { pid } = repository.info();
  const file = repository.file(".git/index");
  const sound = fs.readFileSync(file);
  repository.write("dir/b", "edited\n");
  for (const [name, damage] of Object.entries(DAMAGE)) {
    fs.writeFileSync(file, damage(sound));
    // Git scans with the monitor off here, as a broken index can make it fail in other ways with one on.
    const { stdout, status, signal } = repository.run("tgit", ["-c", "core.fsmonitor=false", ...STATUS]);
    expect(repository.run("git", [...SCANNING, ...STATUS]), name).toMatchObject({ stdout, status, signal });
    expect(fs.readFileSync(file), name).toEqual(damage(sound));
    fs.writeFileSync(file, sound);
    expect(repository.expectAnswered(STATUS), name).toBe(" M dir/b\n");
  }
  expect(repository.info().pid).toBe(pid);
  await repository.expectUnharmed(" M dir/b\n");
});

/** Asks as fast as it can while `script` runs, and returns the daemon's answers. */
async function answersDuring(repository, script) {
  const client = new RawClient(repository);
  const options = { cwd: repository.path, env: { GIT_OPTIONAL_LOCKS: "1" } };
  let isOver = false;
  const running = repository.sandbox.start("sh", ["-ec", script], options).finally(() => (isOver = true));
  const answers = new Set();
  while (!isOver) {
    const { action, body } = await client.ask(STATUS);
    if (action === "print") answers.add(body);
  }
  expect(await running).toMatchObject({ status: 0, stderr: "" });
  expect(answers.size).toBeGreaterThan(0);
  return [...answers];
}

test("an index that is replaced again and again is never read as a mixture", async () => {
  const filler = Object.fromEntries(Array.from({ length: 300 }, (_, at) => [`m/${"x".repeat(200)}${at}`, ""]));
  const repository = liveRepository({ ...filler, z: "z\n" });
  // The two differ in their first and last entries.
  repository.sh("echo edited | tee a > z; cp .git/index ../unstaged; git add a z; cp .git/index ../staged");
  repository.acceptIndex();
  const swap = "for name in unstaged staged; do cp ../$name .git/next; mv .git/next .git/index; done";
  const answers = await answersDuring(repository, `for round in $(seq 100); do ${swap}; done`);
  for (const answer of answers) expect([" M a\n M z\n", "M  a\nM  z\n"]).toContain(answer);
  await repository.expectRecovery("M  a\nM  z\n");
});

test("Git commands all succeed while the daemon is asked, and no answer loses a standing change", async () => {
  const repository = liveRepository();
  repository.write("a", "edited\n");
  const answers = await answersDuring(
    repository,
    `for round in $(seq 8); do
      git checkout -q -b topic$round; echo $round > dir/b; git mv dir/deep dir/moved; git commit -q -m move dir
      git status > /dev/null; git checkout -q main; git pack-refs --all; git repack -adq
    done`,
  );
  for (const answer of answers) expect(answer).toMatch(/^ M a\n/);
  repository.acceptIndex();
  await repository.expectRecovery(" M a\n");
});

test("another program's index.lock neither stops an answer nor is removed", async () => {
  const repository = liveRepository();
  repository.sh("echo edited > a; echo held > .git/index.lock");
  expect(repository.expectStatus()).toBe(" M a\n");
  expect(repository.sh("cat .git/index.lock; rm .git/index.lock")).toBe("held\n");
  await repository.expectUnharmed(" M a\n");
});
