import fs from "node:fs";
import net from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { expect, test } from "vitest";
import { TGIT_COMMAND } from "../../../protocol/installation.ts";
import { RawClient } from "../../support/raw-client.ts";
import { until } from "../../support/sandbox.ts";
import { behindDaemonsBack, settledRepository, writeScript } from "../../support/settled-repository.ts";

/** The link is gone before the daemon can ask which file it was. */
const UNHEARD_WRITE = "ln d/f t; echo 2 >>t; rm t";

function withUnheardWrite() {
  const repository = settledRepository();
  behindDaemonsBack(repository, UNHEARD_WRITE);
  return repository;
}

test("while it is asked, the daemon finds an unheard write, and tells Git and doctor", async () => {
  const repository = withUnheardWrite();
  await until(() => repository.tgit("status", "-s") === " M d/f\n", "the audit");
  expect(repository.expectStatus()).toBe(" M d/f\n");
  expect(repository.run("tgit", ["doctor"]).stdout).toMatch(/^note +audit +.*'d\/f' \(1 time\)/m);
});

test("a pass that new indexes interrupt finds that write, and nothing else", async () => {
  const repository = settledRepository("mkdir many; cd many; seq 2000 | xargs touch");
  behindDaemonsBack(repository, UNHEARD_WRITE);
  let step = 0;
  await until(() => {
    repository.sh(`git mv many/${++step} many/moved-${step}; tgit status`);
    return repository.info().audit.passes > 0;
  }, "a whole pass");
  expect(repository.info().audit.unheard).toMatchObject([{ reason: "d/f", count: 1 }]);
  expect(repository.expectStatus()).toContain(" M d/f\n");
});

test("Git hears of that write even where the daemon can answer nothing itself", async () => {
  const repository = settledRepository();
  repository.sh("ln -s nowhere .gitignore; git status; git status");
  behindDaemonsBack(repository, UNHEARD_WRITE);
  expect(repository.expectSameAsGit(["ls-files", "-o", "--exclude-standard"]).trace).toContain("handed to Git");
  await until(() => repository.git("status", "-s", "-uno") === " M d/f\n", "the audit");
});

test("a subscriber alone keeps the audit going, and hears what it finds", async () => {
  const repository = settledRepository();
  const { child } = repository.sandbox.start(TGIT_COMMAND, ["watch", "--json"], { cwd: repository.path });
  let heard = "";
  child.stdout.on("data", (text) => (heard += text));
  await until(() => heard !== "", "the subscription");
  behindDaemonsBack(repository, UNHEARD_WRITE);
  await until(() => heard.includes("d/f"), "the audit").finally(() => child.kill());
  expect(JSON.parse(heard.trim().split("\n").at(-1)).paths).toEqual(["d/f"]);
});

test("so does a subscriber that connects long after the last question", async () => {
  const repository = settledRepository();
  const { address } = (await new RawClient(repository).call("subscribe")).result;
  await delay(2500);
  let heard = "";
  const socket = net.connect(address).on("data", (text) => (heard += text));
  socket.write(`${JSON.stringify({ type: "subscribe", data: {} })}\f`);
  await until(() => heard !== "", "the subscription");
  behindDaemonsBack(repository, UNHEARD_WRITE);
  await until(() => heard.includes("d/f"), "the audit").finally(() => socket.destroy());
  expect(JSON.parse(heard.split("\f").at(-2)).data.paths).toEqual(["d/f"]);
});

test("doctor --verify names what differed, repairs tgit and Git, and then passes", () => {
  const repository = withUnheardWrite();
  const verify = () => {
    const { status, stdout } = repository.run("tgit", ["doctor", "--verify", "--json"]);
    const findings = JSON.parse(stdout).findings.filter(({ check }) => check === "verify");
    return { status, paths: [...new Set(findings.flatMap(({ paths = [] }) => paths))], checks: findings.length };
  };
  expect(verify()).toEqual({ status: 1, paths: ["d/f"], checks: 3 });
  expect(repository.expectStatus()).toBe(" M d/f\n");
  expect(verify()).toEqual({ status: 0, paths: [], checks: 3 });
});

test("doctor --verify repairs a mark that Git has stored wrongly", () => {
  const repository = settledRepository();
  // Another monitor vouches for everything, and hands on tgit's token.
  repository.sh(`echo 1 >d/new; token=$(tgit fsmonitor--hook 2 '' | tr '\\0' '\\n' | head -1 | sed 's/owed//')
    git -c core.fsmonitor="printf '$token\\\\0' #" update-index --force-write-index`);
  expect(repository.git("status", "-s")).toBe("");
  const { status, stdout } = repository.run("tgit", ["doctor", "--verify"]);
  expect([status, /^problem +verify +(.*)/m.exec(stdout)?.[1]]).toEqual([
    1,
    "Plain 'git status' was wrong about 1 path: 'd/new'.",
  ]);
  expect(repository.expectStatus()).toBe("?? d/new\n");
});

test("TGIT_VERIFY appends nothing for right answers, and both results for a wrong one", () => {
  const repository = settledRepository();
  const log = `${repository.sandbox.root}/differences`;
  const verified = (...args) => repository.run("tgit", args, { env: { TGIT_VERIFY: log } });
  repository.write("new");
  expect(verified("status", "-s")).toMatchObject({ status: 0, stdout: "?? new\n", stderr: "" });
  expect(verified("add", "-Av")).toMatchObject({ status: 0, stdout: "add 'new'\n", stderr: "" });
  expect(verified("add", "-A")).toMatchObject({ status: 0, stdout: "" });
  expect(fs.existsSync(log)).toBe(false);

  // The audit could mend a real fault too early, so here it is the scanning Git that knows more.
  const { sandbox } = repository;
  const git = repository.sh("command -v git").trim();
  const body = `'${git}' "$@"; case "$*" in *untrackedCache=false*status*) echo '?? more'; esac`;
  sandbox.env.PATH = `${writeScript(sandbox, "wrapper/git", body)}:${sandbox.env.PATH}`;
  repository.sh("tgit fsmonitor--daemon stop; tgit enable");
  expect(verified("status", "-s").stdout).toBe("A  new\n");
  expect(JSON.parse(fs.readFileSync(log, "utf8"))).toMatchObject({
    args: ["status", "-s"],
    tgit: { stdout: "A  new\n" },
    git: { stdout: "A  new\n?? more\n" },
  });
});
