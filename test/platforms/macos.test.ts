import fs from "node:fs";
import net from "node:net";
import { once } from "node:events";
import { describe, expect, onTestFinished, test } from "vitest";
import { copyInstallation } from "../support/installations.ts";
import { CAN_IMITATE, MacSandbox } from "../support/mac-sandbox.ts";
import { until } from "../support/sandbox.ts";

const [DECOMPOSED, COMPOSED] = ["cafe\u0301", "caf\u00e9"];
const SHORT = ["-c", "core.quotePath=false", "status", "--short"];
const bytes = (text) => Buffer.from(text).toString("latin1");

/** `files` are named in text, not in bytes. */
function macRepository(...files) {
  return new MacSandbox().repository(Object.fromEntries(files.map((file) => [bytes(file), "1\n"]))).enable();
}

/** Every answer must be Git's. Returns the first that the daemon had a part in. */
async function answer(repo, args, options) {
  let result;
  await until(async () => {
    // After a pause, even @parcel/watcher holds nothing back.
    if (result) await new Promise((resolve) => setTimeout(resolve, 700));
    result = repo.expectSameAsGit(args, options);
    return !result.trace.includes("handed to Git");
  }, "the daemon to answer");
  return { ...result, stdout: Buffer.from(result.stdout, "latin1").toString() };
}

describe.runIf(CAN_IMITATE)("on an imitation of macOS", () => {
  test("Git can read each private file twice, though /dev/fd shares an offset", async () => {
    const repo = macRepository("file", "dir/other");
    repo.write(".git/info/exclude", "*.log\n");
    for (const file of ["file", "new/file", "new/build.log"]) repo.write(file, "2\n");
    repo.git("add", "file");
    expect((await answer(repo, ["status", "-v"])).stdout).toContain("+2\n");
    expect((await answer(repo, ["status"], { env: { LANG: "de_DE.UTF-8" } })).status).toBe(0);
    repo.commit();
    repo.run("git", ["rebase", "--exec", "false", "HEAD~"]);
    repo.write("untracked");
    expect((await answer(repo, ["status"])).stdout).toMatch(/rebase in progress.*untracked/s);
  });

  test("a decomposed directory or argument means the composed path", async () => {
    const repo = macRepository(`${DECOMPOSED}/file`, "other");
    repo.write(bytes(`${DECOMPOSED}/file`), "edited\n");
    const inside = { cwd: DECOMPOSED };
    expect((await answer(repo, [...SHORT, "."], inside)).stdout).toBe(" M file\n");
    expect((await answer(repo, ["diff", "--quiet", "."], inside)).status).toBe(1);
    for (const given of [DECOMPOSED, COMPOSED, `${repo.path}/${DECOMPOSED}`])
      expect((await answer(repo, [...SHORT, given])).stdout).toBe(` M ${COMPOSED}/file\n`);
  });

  test("a name that Unicode's NFC would replace stays as it is", async () => {
    const repo = macRepository("\ufa19/file");
    expect((await answer(repo, SHORT)).stdout).toBe("");
    repo.write(bytes("\ufa19/new"));
    expect((await answer(repo, SHORT)).stdout).toBe("?? \ufa19/new\n");
  });

  test.each([COMPOSED, DECOMPOSED])("a rename that changes only case leaves one name, in %j", async (directory) => {
    const repo = macRepository(`${directory}/file`);
    repo.write(bytes(`${directory}/new.txt`));
    expect((await answer(repo, SHORT)).stdout).toBe(`?? ${COMPOSED}/new.txt\n`);
    fs.renameSync(`${repo.path}/${directory}/new.txt`, `${repo.path}/${directory}/New.txt`);
    expect((await answer(repo, SHORT)).stdout).toBe(`?? ${COMPOSED}/New.txt\n`);
  });

  test("the files in an ignored directory are listed by their composed names", async () => {
    const repo = macRepository("file");
    repo.write(".git/info/exclude", "build/\n");
    repo.write(bytes(`build/${DECOMPOSED}`));
    expect((await answer(repo, [...SHORT, "--ignored", "-uall"])).stdout).toBe(`!! build/${COMPOSED}\n`);
  });

  test("with no locale set, Git words the long form, as it may take the system's language", async () => {
    const repo = macRepository("file");
    const env = { LANG: undefined };
    expect((await answer(repo, ["status"], { env })).trace).toContain("narrowed");
    expect((await answer(repo, ["status", "--porcelain"], { env })).trace).toContain("answered by the daemon");
  });

  test.each([
    ["native", { cflags: [] }],
    ["Node", {}],
  ])("the %s client does not take a frozen daemon with a full queue for an absent one", async (_, kind) => {
    const repo = macRepository("file");
    // A static launcher would not load the imitation.
    const launcher = copyInstallation(`${repo.sandbox.root}/copy`, kind);
    const { pid, socket } = repo.info();
    process.kill(pid, "SIGSTOP");
    for (let isFull = false; !isFull;) {
      const connection = net.connect(socket);
      onTestFinished(() => void connection.destroy());
      isFull = await once(connection, "connect").then(
        () => false,
        () => true,
      );
    }
    const { stdout, stderr } = repo.run(launcher, ["status", "--porcelain"], { env: { TGIT_TRACE: "1" } });
    expect({ stdout, stderr }).toEqual({ stdout: "", stderr: expect.stringContaining("the daemon does not answer") });
  });
});
