import fs from "node:fs";
import { expect, test } from "vitest";
import { TGIT_COMMAND } from "../../protocol/installation.ts";
import { namespacedSandbox } from "../support/confined-sandbox.ts";
import { ANSWERED } from "../support/live-repository.ts";
import { Sandbox, until } from "../support/sandbox.ts";
import { expectStagedAsByGit, settledRepository, writeScript } from "../support/settled-repository.ts";

test.for(["d/[x]", "d/*", "d/?"])("add %s stages what Git does where a file has that very name", (pattern) => {
  const repository = settledRepository();
  for (const name of [pattern, "d/x"]) repository.write(name);
  expect(expectStagedAsByGit(repository, pattern)).toContain(`A\t${pattern}\n`);
});

test("letters that begin a long option's name are refused as Git refuses them", () => {
  const repository = settledRepository();
  expect(repository.expectSameAsGit(["ls-files", "-mod", "--exclude-standard"]).status).toBe(129);
  expect(repository.expectAnswered(["ls-files", "-omd", "--exclude-standard"])).toBe("");
});

const FIRST_OTHER_GIT =
  'IFS=:; for at in $PATH; do [ -x "$at/git" ] && ! [ "$at/git" -ef "$0" ] && exec "$at/git" "$@"; done';

test.for([
  ["runs the first other git", FIRST_OTHER_GIT],
  ["runs tgit", 'tgit "$@"'],
])("git ends, and the daemon answers, beside a wrapper that %s", async ([, body]) => {
  const sandbox = new Sandbox();
  const version = sandbox.run("git", ["version"]).stdout;
  const repository = sandbox.repository({ top: "1\n" });
  fs.mkdirSync(`${sandbox.root}/link`);
  fs.symlinkSync(TGIT_COMMAND, `${sandbox.root}/link/git`);
  sandbox.env.PATH = `${sandbox.root}/link:${writeScript(sandbox, "wrapper/git", body)}:${sandbox.env.PATH}`;
  expect(repository.git("version")).toBe(version);
  repository.enable().write("new");
  const traced = repository.run("git", ["status", "-s"], { env: { TGIT_TRACE: "1" } });
  expect(traced).toMatchObject({ stdout: "?? new\n", stderr: ANSWERED });
});

test("a link named git finds Git where there is no /proc", async (context) => {
  const sandbox = await namespacedSandbox(context);
  fs.symlinkSync(TGIT_COMMAND, `${sandbox.root}/git`);
  // The system's Git, as a relocatable one needs /proc to find its libraries.
  const script = 'mount -t tmpfs none /proc; PATH="$PWD:/usr/bin:/bin" timeout 20 git version';
  expect(sandbox.run("sh", ["-ec", script])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^git version/),
  });
});

test("a subscriber is served after the channel's socket was deleted", async () => {
  const repository = settledRepository();
  const listen = async () => {
    const { child } = repository.sandbox.start(TGIT_COMMAND, ["watch", "--json"], { cwd: repository.path });
    let heard = "";
    child.stdout.on("data", (text) => (heard += text));
    await until(() => heard.includes("\n"), "the first event").finally(() => child.kill());
    return JSON.parse(heard.split("\n")[0]);
  };
  await listen();
  repository.sh('rm "$TGIT_RUNTIME_DIR"/*.events');
  expect(await listen()).toMatchObject({ rescan: true, reason: "no-token" });
});

test.for(["/*\n!/*/\n/d/*.c\n", "/d/\n", "/*\n!/*/\n!/d/*/\n"])(
  "with the cone patterns %j, add and its warnings are Git's",
  (patterns) => {
    const repository = settledRepository();
    repository.git("sparse-checkout", "set", "--cone", "d");
    repository.sh("echo 2 >>top; echo 2 >>d/f");
    expect(repository.expectSameAsGit(["add", "-An"]).trace).not.toContain("handed to Git");
    repository.write(".git/info/sparse-checkout", patterns);
    expect(repository.expectSameAsGit(["add", "-An"]).code).toBe("sparse-checkout");
  },
);
