import { describe, expect, test } from "vitest";
import { hasTrait } from "../../support/git-traits.ts";
import { PEER_GIT, ScalarSandbox } from "./scalar-sandbox.ts";

const isSparse = (repository) => repository.git("ls-files", "--sparse").includes("lib/\n");

async function cloneWith(sandbox, ...flags) {
  const url = `file://${sandbox.upstream().path}`;
  const { status, stderr } = await sandbox.scalar(["clone", "--no-maintenance", ...flags, url, "clone"]);
  expect(status).toBe(0);
  return { clone: sandbox.open("clone/src"), stderr };
}

test.for([[], ["--sparse-index"]])(
  "a Git that can damage a sparse index keeps the full one: %j",
  async (flags, { skip }) => {
    const sandbox = new ScalarSandbox();
    if (!hasTrait(sandbox, "crashesOnSparseIndex")) skip();
    const { clone, stderr } = await cloneWith(sandbox, ...flags);
    expect([isSparse(clone), stderr.includes("can damage one")]).toEqual([false, flags.length > 0]);
  },
);

describe.skipIf(!PEER_GIT)("with a recent Git", () => {
  test("a clone has a sparse index, Git gives no hint on it, and doctor tells the way back", async () => {
    const { clone, stderr } = await cloneWith(new ScalarSandbox({ git: PEER_GIT }));
    expect([isSparse(clone), stderr]).toEqual([true, ""]);
    expect(clone.run("git", ["ls-files"])).toMatchObject({ stdout: expect.stringContaining("lib/deep"), stderr: "" });
    const notes = () =>
      JSON.parse(clone.run("tgit", ["doctor", "--json"]).stdout).findings.filter(
        ({ check }) => check === "sparse-index",
      );
    const [{ summary, cure }] = notes();
    expect(summary).toContain("libgit2");
    clone.sh(/'(git .*?)'/.exec(cure)[1]);
    expect([isSparse(clone), notes()]).toEqual([false, []]);
  });

  test.for(["index.sparse false", "core.splitIndex true"])("the user's %s keeps the index full", async (setting) => {
    const sandbox = new ScalarSandbox({ git: PEER_GIT });
    sandbox.run("git", ["config", "--global", ...setting.split(" ")]);
    expect(isSparse((await cloneWith(sandbox)).clone)).toBe(false);
  });

  test("--no-sparse-index opts out, and only a flag changes an index that exists", async () => {
    const sandbox = new ScalarSandbox({ git: PEER_GIT });
    const { clone } = await cloneWith(sandbox, "--sparse-index", "--no-sparse-index");
    const after = async (line) => {
      await sandbox.expectQuiet(line.split(" "), { cwd: clone.path });
      clone.expectStatus();
      return isSparse(clone);
    };
    expect([isSparse(clone), await after("register"), await after("reconfigure")]).toEqual([false, false, false]);
    expect([await after("register --sparse-index"), await after("reconfigure")]).toEqual([true, true]);
    expect(await after("reconfigure --all --no-sparse-index")).toBe(false);
    clone.git("sparse-checkout", "disable");
    expect((await sandbox.scalar(["register", "--sparse-index", clone.path])).stderr).toContain("no sparse checkout");
  });
});
