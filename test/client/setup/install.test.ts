import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { PACKAGE_ROOT, VERSION } from "../../../protocol/installation.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { HAS_COMPILER } from "../../support/installations.ts";

let root, packed, installed, command;

/** With the user's own npm settings and cache, but none of what an outer `npm test` passes down. */
function npm(cwd, ...args) {
  const outer = /^npm_(?!config_)|^npm_config_(local_)?prefix$/;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !outer.test(name)));
  execFileSync("npm", [...args, "--prefer-offline", "--no-audit"], { cwd, env, stdio: "pipe" });
}

const isNodeScript = (file) => fs.readFileSync(file, "latin1").startsWith("#!/usr/bin/env node\n");

beforeAll(() => {
  root = fs.realpathSync(fs.mkdtempSync("/tmp/tgi"));
  // Packing rebuilds dist/, which the other tests are using, so it happens in a copy.
  const checkout = path.join(root, "checkout");
  const isSource = (file) => !/^(\.git|dist|build|node_modules)$/.test(path.relative(PACKAGE_ROOT, file));
  fs.cpSync(PACKAGE_ROOT, checkout, { recursive: true, filter: isSource });
  execFileSync("cp", ["-RPp", path.join(PACKAGE_ROOT, "node_modules"), checkout]);
  npm(checkout, "pack");
  const tarball = path.join(checkout, `tgit-${VERSION}.tgz`);
  packed = execFileSync("tar", ["tzf", tarball], { encoding: "utf8" });
  npm(root, "install", "--global", "--ignore-scripts", "--prefix", path.join(root, "my prefix"), tarball);
  installed = path.join(root, "my prefix/lib/node_modules/tgit");
  command = path.join(root, "my prefix/bin/tgit");
  fs.cpSync(path.join(installed, "dist"), path.join(root, "unpacked dist"), { recursive: true });
  fs.rmSync(checkout, { recursive: true });
});

afterAll(() => fs.rmSync(root, { recursive: true }));

function expectWorking(env) {
  const repository = new Sandbox().repository({ file: "one\n" });
  expect(repository.run(command, ["enable"], { env })).toMatchObject({ status: 0, stderr: "" });
  repository.write("file", "two\n");
  const stderr = "tgit: answered by the daemon\n";
  expect(repository.run(command, ["status", "-s"], { env: { TGIT_TRACE: "1" } })).toMatchObject({
    stdout: " M file\n",
    stderr,
  });
}

const NO_COMPILER = { CC: "no-such-compiler" };
const inPackage = (file) => path.join(installed, file);
const packedLauncher = () => inPackage(`dist/launchers/${process.platform}-${process.arch}`);

/** Each test begins with the installation as the tarball left it. */
beforeEach(() => {
  fs.rmSync(inPackage("dist"), { recursive: true });
  fs.cpSync(path.join(root, "unpacked dist"), inPackage("dist"), { recursive: true });
  expect(isNodeScript(command)).toBe(true);
});

test("with no launcher that runs and no compiler, tgit works through Node", () => {
  fs.mkdirSync(path.dirname(packedLauncher()), { recursive: true });
  fs.writeFileSync(packedLauncher(), "\x7fELF for another machine");
  expectWorking(NO_COMPILER);
  expect([command, inPackage("dist/bin/tgit")].map(isNodeScript)).toEqual([true, true]);
});

describe.skipIf(!HAS_COMPILER)("the native launcher", () => {
  test("comes in the tarball, with no path of the machine that packed it", () => {
    const content = fs.readFileSync(packedLauncher(), "latin1");
    expect([root, process.execPath].filter((local) => content.includes(local))).toEqual([]);
    expect(packed).not.toContain("node-path");
  });

  test("is put in place by the install script with no compiler, and finds Node with no PATH", () => {
    const sandbox = new Sandbox();
    const script = inPackage("scripts/postinstall.mjs");
    expect(sandbox.run(process.execPath, [script], { env: { PATH: "/none" } })).toMatchObject({ stderr: "" });
    expect(fs.readFileSync(command).equals(fs.readFileSync(packedLauncher()))).toBe(true);
    expect(sandbox.run(command, ["--help"], { env: { PATH: "/none" } }).status).toBe(0);
    expectWorking(NO_COMPILER);
  });

  test("is compiled by enable where the install script did not run and none is packed", () => {
    fs.rmSync(packedLauncher());
    expectWorking();
    expect(isNodeScript(command)).toBe(false);
  });

  test.each([
    ["crashes", "kill -SEGV $$"],
    ["gives a wrong answer", "echo hello"],
  ])("is compiled where the packed one %s on its first run", (_, script) => {
    fs.writeFileSync(packedLauncher(), `#!/bin/sh\n${script}\n`);
    expectWorking();
    expect(fs.readFileSync(command, "latin1").startsWith("#!")).toBe(false);
  });

  test("comes back with the first call of a hook that an earlier version set up", () => {
    const repository = new Sandbox().repository({ file: "one\n" });
    repository.git("config", "core.fsmonitor", `exec '${inPackage("dist/bin/tgit")}' fsmonitor--hook 2>/dev/null`);
    repository.write("file", "two\n");
    expect(repository.run("git", ["status", "-s"], { env: NO_COMPILER }).stdout).toBe(" M file\n");
    expect([command, inPackage("dist/bin/tgit")].map(isNodeScript)).toEqual([false, false]);
    return repository.untilWarm();
  });

  test("serves the hook and leaves the entry a script, where a shim hands that to Node", () => {
    const entry = fs.readlinkSync(command);
    fs.rmSync(command);
    onTestFinished(() => {
      fs.rmSync(command);
      fs.symlinkSync(entry, command);
    });
    fs.writeFileSync(command, `#!/bin/sh\nexec node "$(dirname "$0")/${entry}" "$@"\n`, { mode: 0o755 });
    expectWorking(NO_COMPILER);
    expect(isNodeScript(inPackage("dist/bin/tgit"))).toBe(false);
  });
});

test("node-ipc and all that it needs come inside the tarball, at the locked versions", () => {
  const { packages } = JSON.parse(fs.readFileSync(path.join(PACKAGE_ROOT, "package-lock.json"), "utf8"));
  const bundled = Object.entries(packages).filter(([, { inBundle }]) => inBundle);
  expect(packages["node_modules/node-ipc"]).toMatchObject({ version: "12.0.0", inBundle: true });
  for (const [folder, { version }] of bundled) {
    expect(packed).toContain(`package/${folder}/package.json\n`);
    expect(JSON.parse(fs.readFileSync(path.join(installed, folder, "package.json"), "utf8")).version).toBe(version);
  }
});

test("the man page is installed where man looks", () => {
  expect(fs.existsSync(path.join(root, "my prefix/share/man/man1/tgit.1"))).toBe(true);
});
