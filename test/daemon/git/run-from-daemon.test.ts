import os from "node:os";
import { describe, expect, test } from "vitest";
import { runFromDaemon } from "../../../daemon/git/run-from-daemon.ts";
import { runGit } from "../../../protocol/git/run-git.ts";

const SHELL = { program: "/bin/sh", cwd: os.tmpdir(), env: { PATH: process.env.PATH, WORD: "é =", UNSET: undefined } };

describe.skipIf(process.platform === "win32")("a program that the daemon starts", () => {
  test.for([
    ['echo "$0 $WORD ${UNSET-unset}"; pwd; echo warning >&2; exit 3', undefined],
    ["cat", undefined],
    ["cat; seq 100000 >&2", "\xff\0line\n".repeat(100_000)],
    ["exit 0", "unread".repeat(100_000)],
    ["kill -9 $$", undefined],
    ["yes | head -1; kill -PIPE $$", undefined],
  ])("ends as one that Node starts: %s", async ([script, input]) => {
    const [ours, nodes] = await Promise.all(
      [runFromDaemon, runGit].map((run) => run(["-c", script], { ...SHELL, input })),
    );
    expect(ours).toEqual(nodes);
  });

  test("is ended at its time limit, and when its work is cancelled", async () => {
    const args = ["-c", "exec sleep 1000"];
    expect((await runFromDaemon(args, { ...SHELL, timeoutMs: 1 })).status).toBe(null);
    const work = new AbortController();
    const run = runFromDaemon(args, { ...SHELL, signal: work.signal });
    work.abort();
    await expect(run).rejects.toThrow(/cannot run git/);
  });

  test("names the cause where it cannot start", async () => {
    await expect(runFromDaemon([], { ...SHELL, cwd: "/no/such/directory" })).rejects.toThrow(/ENOENT/);
  });
});
