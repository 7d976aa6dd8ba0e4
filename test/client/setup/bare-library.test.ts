import fs from "node:fs";
import { expect, test } from "vitest";
import { BARE_LINKING } from "../../../client/setup/launcher/targets.ts";
import { PACKAGE_ROOT, TGIT_COMMAND } from "../../../protocol/installation.ts";
import { HAS_COMPILER } from "../../support/installations.ts";
import { Sandbox } from "../../support/sandbox.ts";

const IS_BARE = HAS_COMPILER && process.platform === "linux" && ["x64", "arm64"].includes(process.arch);

test.runIf(IS_BARE)("the launcher has no C library in it", () => {
  expect(fs.readFileSync(TGIT_COMMAND, "latin1")).not.toMatch(/GLIBC|libc\.so|ld-musl/);
});

test.runIf(IS_BARE)("its own functions do what the C library's do", () => {
  const sandbox = new Sandbox();
  const repo = sandbox.repository({ "d/e/f": "", "bin/script": 'echo "$NEW $OLD $GONE $GONE_NOT $*"\n' });
  repo.sh(`chmod +x bin/script && ln -s d/e near && ln -s "$PWD/near/.." far && ln -s loop loop && ln -s none broken
    ln -s / root && ln -s ../../near/f d/e/file && for n in $(seq 500); do : >d/name-$n; done`);
  const [bare, usual] = [BARE_LINKING, []].map((linking, at) => {
    const program = `${sandbox.root}/program${at}`;
    const args = ["-O2", "-o", program, `${import.meta.dirname}/bare-library.c`, ...linking];
    expect(sandbox.run("cc", args, { cwd: `${PACKAGE_ROOT}/client/launcher` }).status).toBe(0);
    return program;
  });
  const same = (args, options) => {
    const result = repo.run(bare, args, options);
    expect(result).toEqual(repo.run(usual, args, options));
    return result;
  };

  const names = ["", ".", "..", "...", "d", "e", "f", "near", "far", "loop", "broken", "root", "file"];
  const paths = names.flatMap((a) => names.flatMap((b) => [`${a}/${b}`, ...names.map((c) => `${a}/${b}/${c}`)]));
  expect(same(["paths", "", ...paths]).stderr).toContain(`far/e/file is ${repo.path}/d/e/f\n`);
  expect(same(["paths", ".", "..", "./."], { cwd: "/" }).status).toBe(0);
  const texts = ["", "0", "Ff:", "aab/c/", "abc", "é", "18446744073709551615", "9".repeat(40), "long/ab".repeat(30)];
  expect(same(["texts", ...texts]).stderr).toContain("00000000000000ff");
  expect(same(["list", "d"]).stderr).toContain("name-500\n");
  const env = { PATH: "/none:bin:", OLD: "old", GONE: "here", GONE_NOT: "kept" };
  expect(same(["run", "script", "x y"], { env }).stdout).toBe("a=b changed  kept x y\n");
  expect(same(["run", "missing"], { env }).stderr).toBe("no program: No such file or directory\n");
});
