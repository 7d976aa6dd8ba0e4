import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { checkedCommand, PORCELAIN } from "../../scripts/bench/checked-command.ts";
import { resultOf } from "../../scripts/bench/results.ts";
import { faster } from "../../scripts/bench/targets.ts";
import { Sandbox } from "../support/sandbox.ts";
import { bundleScript } from "./script.ts";

describe.skipIf(process.platform !== "linux")("the benchmark", () => {
  test("measures copies of a repository, leaves the repository alone, and reuses its fixtures", async () => {
    const sandbox = new Sandbox();
    const files = Object.fromEntries(Array.from({ length: 12 }, (_, at) => [`dir${at % 3}/file${at}`, `${at}\n`]));
    const repository = sandbox.repository(files);
    const contents = () => repository.sh("find . -printf '%p %T@ %s\\n' | sort");
    const before = contents();
    const script = await bundleScript("bench/main.ts");
    const bench = (only) => {
      const options = ["--work", "work dir", "--out", "out", "--rounds", "1", "--only", only];
      const result = sandbox.run(process.execPath, [script, "repo", ...options]);
      expect(result.status, result.stderr).toBe(0);
      return { ...result, rows: JSON.parse(fs.readFileSync(`${sandbox.root}/out/results.json`, "utf8")).rows };
    };

    const first = bench("^status --porcelain, after one edit|modified and");
    expect(first.stdout).toMatch(/\| tgit at least 45\S+ as fast as plain Git \| [\d.]+\S+ \| (met|\*\*missed\*\*) \|/);
    expect(first.stdout).toContain("so the peer is left out");
    expect(first.rows).toMatchObject(Array(2).fill({ wrong: [], handOffs: [] }));
    expect(first.rows[0].series.tgit.median).toBeGreaterThan(0);
    expect(fs.readFileSync(`${sandbox.root}/out/chart.svg`, "utf8")).toContain(">plain Git</text>");

    const second = bench("^prompt$");
    expect(second.stderr).not.toContain("Laying out");
    expect(second.rows.map(({ title }) => title)).toEqual(["prompt"]);
    expect(contents()).toBe(before);
  });

  test("plays a write and the week under the global set-up, and leaves its copies as they were", async () => {
    const sandbox = new Sandbox();
    const options = ["--files", "200", "--work", "work", "--out", "out", "--rounds", "1"];
    const args = [await bundleScript("bench/main.ts"), ...options, "--only", "^week|global: pull"];
    expect(sandbox.run(process.execPath, args)).toMatchObject({ status: 0 });
    const { rows } = JSON.parse(fs.readFileSync(`${sandbox.root}/out/results.json`, "utf8"));
    expect(rows.map(({ series }) => Object.keys(series))).toEqual([["tgit"], ["tgit", "plain Git"]]);
    const fixture = fs.readdirSync(`${sandbox.root}/work`).find((name) => !name.startsWith("generated"));
    const copy = sandbox.open(`work/${fixture}/tgit`);
    expect(copy.sh("git status -s; git diff --stat base; git branch")).toBe("* main\n");
  });

  test("lets no wrong output meet a target", async () => {
    const repository = new Sandbox().repository({ a: "a\n" });
    repository.write("a", "edited\n");
    const time = async ({ program, args }) => ({ ...repository.run(program, args), ms: 1 });
    const copy = { worktree: repository.path, gitProgram: "git", fixture: {} };
    const outcomeOf = async (program) => {
      const flaws = { wrong: new Set(), handOffs: new Set() };
      await checkedCommand({ time, flaws }, PORCELAIN)({ name: "hook", copy, program });
      return resultOf({ targets: [faster(2, "peer")] }, { tgit: [1], peer: [10] }, flaws).verdicts[0].outcome;
    };
    expect(await outcomeOf("git")).toBe("met");
    // `true` prints what a stale monitor would: nothing.
    expect(await outcomeOf("true")).toBe("missed");
  });
});
