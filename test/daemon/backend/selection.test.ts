import { describe, expect, onTestFinished, test } from "vitest";
import { TGIT_COMMAND } from "../../../protocol/installation.ts";
import { Sandbox, until } from "../../support/sandbox.ts";
import { fuseSandbox, withoutRemoteWarning } from "../../support/fuse-sandbox.ts";

const FILES = { "a/file": "1", ".gitignore": "ignored/\n" };

/** Starts `tgit watch`, and returns once it listens. The result gives the paths that it has printed. */
async function startWatch(repo) {
  const { child } = repo.sandbox.start(TGIT_COMMAND, ["watch", "--json"], { cwd: repo.path });
  onTestFinished(() => void child.kill());
  let output = "";
  child.stdout.on("data", (text) => (output += text));
  await until(() => output.includes("\n"), "the first line");
  const lines = () => output.split("\n").slice(0, -1);
  return () => lines().flatMap((line) => JSON.parse(line).paths);
}

function expectHandedToGit(repo, cause) {
  const { stdout, trace } = repo.expectSameAsGit(["status", "--porcelain"]);
  expect(trace).toMatch(/^tgit: handed to Git: /);
  expect(trace).toMatch(cause);
  const throughHook = withoutRemoteWarning(repo.run("git", ["status", "--porcelain"]));
  expect(throughHook, "through the hook").toMatchObject({ stdout, stderr: "" });
  return stdout;
}

// On Windows the command is a script that only npm's shims can start.
describe.skipIf(process.platform === "win32")("the choice of backend", () => {
  const linux = process.platform === "linux";

  test("a local disk gets the platform's own backend, and the daemon answers", () => {
    const repo = new Sandbox().repository(FILES).enable();
    expect(repo.info().backend).toBe(linux ? "inotify" : "fsevents");
    repo.write("a/file", "edited");
    expect(repo.expectStatus()).toBe(" M a/file\n");
  });

  test.each(linux ? ["polling", "parcel"] : ["polling"])(
    "with tgit.backend=%s, Git answers status and tgit watch works",
    async (backend) => {
      const repo = new Sandbox().repository(FILES);
      repo.write("ignored/earlier");
      repo.git("config", "tgit.backend", backend);
      repo.enable();
      expect(repo.info().backend).toBe(backend);
      const printed = await startWatch(repo);
      repo.write("ignored/file");
      repo.write("a/file", "edited");
      expect(expectHandedToGit(repo, backend)).toBe(" M a/file\n");
      await until(() => printed().includes("a/file"), "the edit");
      expect(new Set(printed())).toEqual(new Set(["a/file"]));
    },
  );

  test("another platform's tgit.backend is refused by name", () => {
    const repo = new Sandbox().repository(FILES);
    repo.git("config", "tgit.backend", "windows");
    expect(repo.run(TGIT_COMMAND, ["fsmonitor--daemon", "start"]).stderr).toMatch(/windows, which only Windows has/);
  });

  test("an unknown tgit.backend is refused with the choices", () => {
    const repo = new Sandbox().repository(FILES);
    repo.git("config", "tgit.backend", "kqueue");
    const { status, stderr } = repo.run(TGIT_COMMAND, ["fsmonitor--daemon", "start"]);
    expect(status).not.toBe(0);
    expect(stderr).toMatch(/tgit\.backend.*polling/s);
  });
});

describe("on a FUSE mount", () => {
  async function mountedRepository(context) {
    const repo = (await fuseSandbox(context)).repository(FILES, { name: "mounted/repo" });
    return { repo, editBehind: () => repo.write("a/file", "edited") };
  }

  test("Git answers status, and the trace and doctor name the cause", async (context) => {
    const { repo, editBehind } = await mountedRepository(context);
    repo.enable();
    expect(expectHandedToGit(repo, /fuse/i)).toBe("");
    editBehind();
    expect(expectHandedToGit(repo, /fuse/i)).toBe(" M a/file\n");
    const { status, stdout } = repo.run(TGIT_COMMAND, ["doctor"]);
    expect(stdout).toMatch(/is on fuse/);
    expect(status).toBe(1);
  });

  test("tgit watch reports the change by polling", async (context) => {
    const { repo, editBehind } = await mountedRepository(context);
    const printed = await startWatch(repo);
    editBehind();
    await until(() => printed().includes("a/file"), "the edit");
    expect(repo.info().backend).toBe("polling");
  });

  test("start is refused without fsmonitor.allowRemote, and with it this machine's changes are answered", async (context) => {
    const { repo } = await mountedRepository(context);
    const refused = repo.run(TGIT_COMMAND, ["fsmonitor--daemon", "start"]);
    expect(refused.stderr).toMatch(/remote/);
    expect(refused.status).not.toBe(0);
    repo.git("config", "fsmonitor.allowRemote", "true");
    repo.tgit("fsmonitor--daemon", "start");
    repo.enable();
    repo.sh("echo edited >a/file");
    expect(repo.expectStatus()).toBe(" M a/file\n");
  });
});
