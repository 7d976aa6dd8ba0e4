import fc from "fast-check";
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { toBuffer } from "../../../protocol/bytes.ts";
import { VERSION } from "../../../protocol/installation.ts";
import { encodeMessage } from "../../../protocol/wire/pkt-line.ts";
import { NO_TOKEN } from "../../../protocol/wire/token.ts";
import { Repository, Sandbox } from "../../support/sandbox.ts";
import { useClients } from "../../support/installations.ts";
import { framedReply, mockDaemon } from "./mock-daemon.ts";

const GITS_ANSWER = { status: 0, stdout: "?? new\n" };
const MOCKS_ANSWER = framedReply("print", "from the mock\n");

for (const client of useClients("sanitized", "node")) {
  async function setUp(reply = MOCKS_ANSWER, sandbox = new Sandbox()) {
    const repository = sandbox.repository({ "sub/file": "" });
    repository.write("new");
    const options = (env) => ({ cwd: repository.path, env: { TGIT_TRACE: "1", ...env } });
    const tgit = (args = ["status", "--porcelain"], env = {}) => sandbox.start(client.command, args, options(env));
    const sh = (script) => sandbox.start("sh", ["-c", script, client.command], options({ TGIT_TRACE: "" }));
    return { sandbox, repository, tgit, sh, mock: await mockDaemon(repository, reply) };
  }

  describe.skipIf(client.missing)(`the ${client.name} client`, () => {
    test("sends the command line as typed, the real directory and only the variables that matter", async () => {
      const { repository, sh, mock } = await setUp();
      fs.mkdirSync(repository.file("sub/\xff"));
      fs.symlinkSync("sub", repository.file("link"));
      await sh(
        `GIT_X=1 SECRET=1 "$0" -C link -c a.b=-C -C '' -P -C "$(printf '\\377')" status '' "$(printf 'x\\376')"`,
      );
      const [{ env, accepts, ...request }] = mock.requests;
      expect(request).toEqual({
        kind: "command",
        input: [],
        version: VERSION,
        worktree: repository.path,
        cwd: `${repository.path}/sub/\xff`,
        stdoutIsTerminal: false,
        args: ["-C", "link", "-c", "a.b=-C", "-C", "", "-P", "-C", "\xff", "status", "", "x\xfe"],
      });
      const isLaunchersOwn = (action) => ["relay", "other-index"].includes(action);
      expect(accepts.filter((action) => !isLaunchersOwn(action)).sort()).toEqual([
        "exit",
        "input",
        "narrow",
        "provisional",
        "transaction",
      ]);
      const names = env.map((entry) => entry.split("=")[0]);
      expect(names.sort()).toEqual(["GIT_CONFIG_NOSYSTEM", "GIT_X", "HOME", "LANG", "PATH", "PWD"]);
    });

    test("carries a request and a reply of many packets", async () => {
      const body = "\xff\0line\n".repeat(200_000);
      const { tgit, mock } = await setUp(framedReply("print", body));
      const args = ["add", ...Array.from("abcdef", (letter) => letter.repeat(100_000))];
      const { stdout, stderr } = await tgit(args);
      expect([stdout === body, stderr]).toEqual([true, "tgit: answered by the daemon\n"]);
      expect(mock.requests[0].args.join() === args.join()).toBe(true);
    });

    test("finds the daemon of a linked worktree, also in a runtime directory too long for an address", async () => {
      const sandbox = new Sandbox();
      sandbox.env.TGIT_RUNTIME_DIR = `${sandbox.root}/${"r".repeat(120)}`;
      sandbox.repository({ file: "" }).git("worktree", "add", "-q", "../linked");
      const linked = new Repository(sandbox, `${sandbox.root}/linked`);
      await mockDaemon(linked, framedReply("run", "rev-parse\0--show-toplevel\0"));
      const result = await sandbox.start(client.command, ["status"], { cwd: linked.path });
      expect(result).toMatchObject({ status: 0, stdout: `${linked.path}\n`, stderr: "" });
    });

    test("runs Git with the daemon's arguments, and with the user's after a hand-off", async () => {
      const { tgit, mock } = await setUp(framedReply("run", "rev-parse\0--sq-quote\0\0\xff\0"));
      expect(await tgit()).toMatchObject({ stdout: " '' '\xff'\n", stderr: "tgit: ran Git as the daemon planned\n" });
      mock.reply = framedReply("hand-off", "ignored", "some reason");
      expect(await tgit()).toMatchObject({ ...GITS_ANSWER, stderr: "tgit: handed to Git: some reason\n" });
    });

    test("prints nothing of a malformed or cut reply, and lets Git answer", async () => {
      const { tgit, mock } = await setUp();
      const framed = ["", "print", "print\0reason", "shout\0\0body", "run\0\0", "run\0\0version"];
      framed.push("exit\0\0", "exit\0\0x\0\0out", "input\0\0", "narrow\0\0", "narrow\0\x001\x000\x000\x009\0cut");
      const unframed = ["", "00", "0002", "zzzz", "+00a", "fff1", "fff0print\0\0body"];
      const cut = [MOCKS_ANSWER.subarray(0, -1), MOCKS_ANSWER.subarray(0, -4), MOCKS_ANSWER.subarray(0, 14)];
      const noise = fc.sample(fc.uint8Array({ minLength: 1 }), { seed: 1, numRuns: client.name === "node" ? 1 : 20 });
      const replies = [
        ...framed.map((payload) => encodeMessage(toBuffer(payload))),
        ...unframed.map(toBuffer),
        ...cut,
        ...noise.flatMap((bytes) => [Buffer.from(bytes), encodeMessage(Buffer.from(bytes))]),
      ];
      for (mock.reply of replies) {
        const stderr = expect.stringMatching(/^tgit: handed to Git: .*\n$/);
        expect(await tgit(), mock.reply.toString("hex")).toMatchObject({ ...GITS_ANSWER, stderr });
      }
      expect(mock.requests).toHaveLength(replies.length);
    });

    test("reads a reply that comes byte by byte", async () => {
      const { tgit } = await setUp(async (connection) => {
        for (const byte of MOCKS_ANSWER)
          await new Promise((sent) => connection.write(Buffer.of(byte), () => setTimeout(sent)));
      });
      expect(await tgit()).toMatchObject({ status: 0, stdout: "from the mock\n" });
    });

    test("ends as Git does when stdout is a closed pipe, missing or full", async () => {
      const { sh } = await setUp(framedReply("print", "line\n".repeat(100_000)));
      expect(await sh('{ "$0" status; echo $? >&2; } | head -1')).toMatchObject({ stdout: "line\n", stderr: "141\n" });
      expect(await sh('"$0" status >&-')).toMatchObject({ status: 0, stderr: "" });
      if (process.platform !== "linux") return;
      const stderr = expect.stringMatching(/^fatal: write failure on standard output: .*no space/i);
      expect(await sh('"$0" status >/dev/full')).toMatchObject({ status: 128, stderr });
    });

    test("does not wait long for a daemon that is known to stall, and forgets that after a reply", async () => {
      const { tgit, mock } = await setUp((connection) => setTimeout(() => connection.end(MOCKS_ANSWER), 600));
      fs.writeFileSync(mock.endpoint.stalled, "");
      expect(await tgit()).toMatchObject({
        ...GITS_ANSWER,
        stderr: "tgit: handed to Git: the daemon does not answer\n",
      });
      mock.reply = MOCKS_ANSWER;
      await expect.poll(async () => (await tgit()).stdout).toBe("from the mock\n");
      expect(fs.existsSync(mock.endpoint.stalled)).toBe(false);
    });

    test("asks as the hook whatever GIT_DIR says, but only at the top of a work tree", async () => {
      const { tgit, sh, mock } = await setUp();
      const hook = ["fsmonitor--hook", "2", "token"];
      expect(await tgit(hook, { GIT_DIR: "elsewhere" })).toMatchObject({ stdout: "from the mock\n", stderr: "" });
      const rescan = { status: 0, stdout: `${NO_TOKEN}\0/\0`, stderr: "" };
      expect(await sh('cd sub && "$0" fsmonitor--hook 2 token')).toMatchObject(rescan);
      mock.reply = toBuffer("garbage");
      expect(await tgit(hook)).toMatchObject(rescan);
      const fromGit = async () => (await tgit(hook, { GIT_EXEC_PATH: "/" })).stdout;
      const [first, second] = [await fromGit(), await fromGit()];
      expect(first.split("\0")).toEqual([expect.stringMatching(/^builtin:none\+[^:+]+:0$/), "/", ""]);
      expect(second).not.toBe(first);
      expect(await tgit(["fsmonitor--hook", "1", "0"])).toMatchObject({ status: 129, stdout: "" });
    });

    test("leaves built-in commands, and a bare repository, to Git", async () => {
      const { tgit, mock } = await setUp();
      expect(await tgit(["--bare", "status"])).toMatchObject({ status: 128 });
      expect(await tgit(["log", "--format=%s"])).toMatchObject({ stdout: "change\n" });
      expect(await tgit(["-C", "new", "status"])).toMatchObject({ status: 128 });
      expect(mock.requests).toEqual([]);
    });

    test("asks with --git-dir and --work-tree for the daemon to judge, but refuses them for its own commands", async () => {
      const { repository, tgit, mock } = await setUp();
      const args = ["--git-dir", "-C", "--work-tree=.", "--git-dir=x", "--work-tree", "log", "status"];
      expect(await tgit(args)).toMatchObject({ stdout: "from the mock\n" });
      const refused = { status: 129, stderr: expect.stringContaining("use -C") };
      expect(await tgit(["--git-dir=.git", "prompt"])).toMatchObject(refused);
      expect(mock.requests).toMatchObject([{ args, cwd: repository.path }]);
    });

    const refusal = { ...GITS_ANSWER, stderr: expect.stringMatching(/^tgit: handed to Git: .* not .*you/) };

    test("refuses a runtime directory or socket that others can use", async () => {
      const { sandbox, tgit, mock } = await setUp();
      fs.chmodSync(sandbox.runtime, 0o755);
      expect(await tgit()).toMatchObject(refusal);
      fs.chmodSync(sandbox.runtime, 0o700);
      fs.symlinkSync(sandbox.runtime, `${sandbox.root}/link`);
      expect(await tgit(undefined, { TGIT_RUNTIME_DIR: `${sandbox.root}/link` })).toMatchObject(refusal);
      fs.chmodSync(mock.endpoint.socket, 0o666);
      expect(await tgit()).toMatchObject(refusal);
      expect(mock.requests).toEqual([]);
    });

    test.skipIf(process.getuid() !== 0)("refuses a runtime directory or socket that someone else owns", async () => {
      const { sandbox, tgit, mock } = await setUp();
      for (const file of [sandbox.runtime, mock.endpoint.socket]) {
        fs.chownSync(file, 12345, 12345);
        expect(await tgit()).toMatchObject(refusal);
        fs.chownSync(file, 0, 0);
      }
      expect(mock.requests).toEqual([]);
    });
  });
}
