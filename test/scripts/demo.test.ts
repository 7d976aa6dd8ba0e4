import fs from "node:fs";
import { expect, test } from "vitest";
import { Sandbox } from "../support/sandbox.ts";
import { bundleScript } from "./script.ts";

const DEMO = await bundleScript("demo.ts");

test("the demo shows both statuses of a sample repository, with both times", () => {
  const { status, stdout } = new Sandbox().run(process.execPath, [DEMO, "--files", "50"]);
  expect(stdout).toMatch(/^\?\? notes\.txt +\?\? notes\.txt$/m);
  expect(stdout).toMatch(/^[\d.]+ ms +[\d.]+ ms$/m);
  expect(stdout).toContain("Same output, from the daemon");
  expect(status).toBe(0);
});

test("the demo leaves a named repository as it was, and stops its daemon", () => {
  const repository = new Sandbox().repository({ a: "a\n" }, { name: "my repo" });
  repository.write("a", "edited\n");
  const contents = () => repository.sh("find . | sort; cksum .git/config .git/index");
  const before = contents();
  const { status, stdout } = repository.sandbox.run(process.execPath, [DEMO, "my repo"]);
  expect(stdout).toMatch(/^ M a + M a$[^]*Same output, from the daemon/m);
  expect(status).toBe(0);
  expect(contents()).toBe(before);
  expect(repository.sandbox.daemonPids()).toEqual([]);
});

test("the demo leaves a daemon running that it did not start", () => {
  const repository = new Sandbox().repository({ a: "a\n" }).enable();
  const { pid } = repository.info();
  expect(repository.run(process.execPath, [DEMO, "."]).status).toBe(0);
  expect(repository.info().pid).toBe(pid);
});

test("the demo says what is wrong with a directory that is no repository", () => {
  const sandbox = new Sandbox();
  fs.mkdirSync(`${sandbox.root}/plain`);
  const demo = (directory) => sandbox.run(process.execPath, [DEMO, directory]);
  expect(demo("plain")).toMatchObject({ status: 1, stderr: expect.stringContaining("not a git repository") });
  expect(demo("absent")).toMatchObject({ status: 1, stderr: "demo: 'absent' does not exist\n" });
});
