import fs from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { TGIT_COMMAND } from "../../../protocol/installation.ts";
import { MacSandbox } from "../../support/mac-sandbox.ts";
import { RawClient } from "../../support/raw-client.ts";
import { splitTrace, until } from "../../support/sandbox.ts";

const WRITE_THROUGH_MAPPING = `#include <sys/mman.h>
  int main(void) { *(char *)mmap(0, 1, PROT_WRITE, MAP_SHARED, 0, 0) = '2'; }`;

/** A whole daemon on the libraries that macOS falls back to. */
function twoStreamRepository() {
  const sandbox = new MacSandbox({ isExact: true });
  const repo = sandbox.repository({ "a/file": "1", ".gitignore": "*.log\n" });
  repo.git("config", "tgit.backend", "parcel");
  repo.enable();
  const status = () =>
    sandbox.start(TGIT_COMMAND, ["status", "--porcelain"], { cwd: repo.path, env: { TGIT_TRACE: "codes" } });
  return { repo, status };
}

/** Asks with pauses between, after which the library holds nothing back. Every answer on the way must be right. */
function untilAnswered(status, stdout) {
  return until(async () => {
    await new Promise((resolve) => setTimeout(resolve, 700));
    const result = await status();
    expect(result.stdout).toBe(stdout);
    return result.stderr === "tgit: answered by the daemon\n";
  }, "the daemon to answer");
}

test.runIf(process.platform === "linux")(
  "Git answers while the library batches a log's events, and the daemon afterwards",
  async () => {
    const { repo, status } = twoStreamRepository();
    repo.write("a/file", "edited");
    const writer = setInterval(() => fs.appendFileSync(repo.file("build.log"), "line\n"), 20);
    onTestFinished(() => clearInterval(writer));
    await until(async () => {
      const { stdout, stderr } = await status();
      expect(stdout).toBe(" M a/file\n");
      return splitTrace(stderr).code === "events-late";
    }, "a hand-off");
    clearInterval(writer);
    await untilAnswered(status, " M a/file\n");
  },
);

test.runIf(process.platform === "linux")("the audit finds a write that neither stream reports", async () => {
  const { repo, status } = twoStreamRepository();
  await untilAnswered(status, "");
  const audit = async () => (await new RawClient(repo).call("audit")).result.paths;
  expect(await audit()).toEqual([]);
  repo.write("../map.c", WRITE_THROUGH_MAPPING);
  repo.sh("cc -o ../map ../map.c && ../map <>a/file");
  expect(await audit()).toEqual(["a/file"]);
  await untilAnswered(status, " M a/file\n");
});
