import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { checkedCommand, PORCELAIN } from "../../scripts/bench/checked-command.ts";
import { resultOf } from "../../scripts/bench/results.ts";
import { faster, NO_SLOW_LINE, within } from "../../scripts/bench/targets.ts";
import { Sandbox } from "../support/sandbox.ts";
import { bundleScript } from "./script.ts";

const rowsIn = ({ root }) => Object.values(JSON.parse(fs.readFileSync(`${root}/out/results.json`, "utf8")).rows);

describe.skipIf(process.platform !== "linux")("the benchmark", () => {
  test("measures copies of a repository, leaves the repository alone, reuses its fixtures, and gathers the rows of one build", async () => {
    const sandbox = new Sandbox();
    const files = Object.fromEntries(Array.from({ length: 12 }, (_, at) => [`dir${at % 3}/file${at}`, `${at}\n`]));
    const repository = sandbox.repository(files);
    const contents = () => repository.sh("find . -printf '%p %T@ %s\\n' | sort");
    const before = contents();
    const script = await bundleScript("bench/main.ts");
    const bench = (only, ...more) => {
      const options = ["--work", "work dir", "--out", "out", "--rounds", "1", "--only", only, ...more];
      const result = sandbox.run(process.execPath, [script, "repo", ...options]);
      expect(result.status, result.stderr).toBe(0);
      return { ...result, rows: rowsIn(sandbox) };
    };

    const first = bench("^status, after one edit|modified and");
    expect(first.stdout).toMatch(
      /\| plain Git: [\d.]+ ms \| \**[\d.]+\S+ \(one round\)\** \| at least 45\S+ as fast \|/,
    );
    expect(first.stdout).toContain("peer: left out");
    expect(first.rows).toMatchObject(Array(2).fill({ wrong: [], handOffs: [] }));
    expect(first.rows[0].series.tgit.rounds[0]).toBeGreaterThan(0);

    const page = `${sandbox.root}/page.md`;
    fs.writeFileSync(page, "above\n<!-- npm run bench writes from here -->\nstale\n<!-- to here -->\nbelow\n");
    const second = bench("^tgit prompt$", "--publish", page);
    expect(second.stderr).not.toContain("Laying out");
    expect(second.rows).toHaveLength(3);
    expect(fs.readFileSync(page, "utf8")).toMatch(
      /^above\n.*\n\n- machine[^]*after one edit[^]*tgit prompt[^]*below\n$/,
    );
    expect(fs.readFileSync(`${sandbox.root}/page.svg`, "utf8")).toContain(">git status</text>");

    const file = `${sandbox.root}/out/results.json`;
    fs.writeFileSync(file, fs.readFileSync(file, "utf8").replace(/build \w+/, "build other"));
    expect(bench("^tgit prompt$").rows.map(({ title }) => title)).toEqual(["tgit prompt"]);
    expect(contents()).toBe(before);
  });

  test("plays a write and the day under the global set-up, and leaves its copies as they were", async () => {
    const sandbox = new Sandbox();
    const options = ["--files", "200", "--work", "work", "--out", "out", "--rounds", "1"];
    const args = [await bundleScript("bench/main.ts"), ...options, "--only", "full clone|^stash"];
    const { status, stderr } = sandbox.run(process.execPath, args);
    expect(status, stderr).toBe(0);
    const [day, stash] = rowsIn(sandbox);
    expect(day.series.tgit.samples[0]).toHaveLength(day.lines.length);
    expect(stash.series.tgit.rounds).toHaveLength(1);
    const fixture = fs.readdirSync(`${sandbox.root}/work`).find((name) => !name.startsWith("generated"));
    const copy = sandbox.open(`work/${fixture}/tgit`);
    expect(copy.sh("git status -s; git diff --stat base; git branch -a")).toBe("* main\n");
  });

  const verdictOf = (row, tgit, peer) =>
    resultOf(row, { tgit, peer }, { wrong: new Set(), handOffs: new Set() }).verdicts[0];

  test("gives a ratio's spread, and judges it by the worst round", () => {
    const [tgit, peer] = [
      [[1], [2], [1]],
      [[4], [4], [5]],
    ];
    const judged = (target) => verdictOf({ targets: [target] }, tgit, peer);
    expect(judged(faster(3, "peer"))).toMatchObject({ measured: "4× (2 to 5)", outcome: "missed" });
    expect(judged(faster(2, "peer")).outcome).toBe("met");
    expect(judged(within(0.4, "peer"))).toMatchObject({ measured: "0.25× (0.20 to 0.50)", outcome: "missed" });
  });

  test("adds up the lines of a day, and counts the slow ones", () => {
    const judged = (target) =>
      verdictOf({ lines: ["a", "b", "c"], targets: [target] }, [[129, 131, 40]], [[100, 100, 400]]);
    expect(judged(within(0.55, "peer"))).toMatchObject({ measured: "0.50× (one round)", outcome: "met" });
    expect(judged(NO_SLOW_LINE)).toMatchObject({ measured: "1 of 3 lines", outcome: "missed" });
  });

  test("lets no wrong output meet a target", async () => {
    const repository = new Sandbox().repository({ a: "a\n" });
    repository.write("a", "edited\n");
    const time = async ({ program, args }) => ({ ...repository.run(program, args), ms: 1 });
    const copy = { worktree: repository.path, gitProgram: "git", fixture: {} };
    const outcomeOf = async (program) => {
      const flaws = { wrong: new Set(), handOffs: new Set() };
      await checkedCommand({ time, flaws }, PORCELAIN)({ name: "hook", copy, program });
      return resultOf({ targets: [faster(2, "peer")] }, { tgit: [[1]], peer: [[10]] }, flaws).verdicts[0].outcome;
    };
    expect(await outcomeOf("git")).toBe("met");
    // `true` prints what a stale monitor would: nothing.
    expect(await outcomeOf("true")).toBe("missed");
  });
});
