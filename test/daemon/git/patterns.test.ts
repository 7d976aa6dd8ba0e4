import fc from "fast-check";
import { expect, test } from "vitest";
import { AttributeRules } from "../../../daemon/git/rules/attributes.ts";
import { compileGlob } from "../../../daemon/git/rules/glob.ts";
import { IgnoreRules } from "../../../daemon/git/rules/ignore-rules.ts";
import { Pathspec } from "../../../daemon/git/rules/pathspec.ts";
import { hasTrait } from "../../support/git-traits.ts";
import { Sandbox } from "../../support/sandbox.ts";

const RUNS = { seed: 1, numRuns: Number(process.env.PROPERTY_RUNS ?? 150) };
const NAMES = ["a", "b", "ab", "A", "a b", "a ", "-", "]", "*", "\\", "!a", "#a", "\xff"];
const PATHS = NAMES.flatMap((name) => [`x/${name}`, `a/b/${name}`, `ab/${name}/b`, `${name}.c`]);
const PIECES = [
  "a",
  "b",
  "A",
  "x",
  ".c",
  "/",
  "/",
  "*",
  "*",
  "**",
  "?",
  "[ab]",
  "[!a]",
  "[]-a]",
  "[A-Z]",
  "[[:upper:]]",
  "[[:x:]]",
  "[a",
  "\\",
  "\\*",
  " ",
  "!",
  "#",
];

const joined = (pieces) =>
  fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 5 }).map((parts) => parts.join(""));
const lines = (line) => fc.array(line, { maxLength: 5 }).map((all) => all.join("\n"));
const records = (output) => output.split("\0").slice(0, -1);

function scene() {
  const repo = new Sandbox().repository();
  for (const path of PATHS) repo.write(path, "");
  const looseDoubleStar = hasTrait(repo, "looseDoubleStar");
  return { repo, dialect: (ignoreCase) => ({ ignoreCase, looseDoubleStar }) };
}

test("ignore rules agree with Git on random patterns", () => {
  const { repo, dialect } = scene();
  const text = lines(joined([...PIECES, "\xff", "\r"]));
  const property = fc.property(text, text, fc.boolean(), (root, inner, ignoreCase) => {
    const files = { ".gitignore": root, "a/.gitignore": inner };
    for (const [name, content] of Object.entries(files)) repo.write(name, content);
    const listed = records(repo.git("-c", `core.ignoreCase=${ignoreCase}`, "ls-files", "-oz", "--exclude-standard"));
    const rules = new IgnoreRules({ ...dialect(ignoreCase), excludes: [] }, (path) => files[path]);
    expect([...PATHS, ...Object.keys(files)].filter((path) => !rules.ignores(path, false)).sort()).toEqual(listed);
  });
  fc.assert(property, RUNS);
});

test("attributes agree with Git on random files, or are refused where Git warns", () => {
  const { repo, dialect } = scene();
  const subject = fc.oneof(joined(PIECES), fc.constantFrom("*", "[attr]m", '"a b.c"', '"\\377.c"'));
  const assignments = fc.array(fc.constantFrom("text", "-text", "!text", "text=auto", "binary", "m", "-m"), {
    maxLength: 2,
  });
  const text = lines(fc.tuple(subject, assignments).map((parts) => parts.flat().join(" ")));
  const words = { true: "set", false: "unset", undefined: "unspecified", auto: "auto" };
  const property = fc.property(text, text, (root, inner) => {
    const files = { ".gitattributes": root, "a/.gitattributes": inner };
    for (const [name, content] of Object.entries(files)) repo.write(name, content);
    const input = Buffer.from(PATHS.join("\0"), "latin1");
    const { stdout, stderr } = repo.run("git", ["check-attr", "-z", "--stdin", "text"], { input });
    const rules = new AttributeRules({ ...dialect(false), defaults: [], overrides: "" }, (path) => files[path]);
    let ours;
    try {
      ours = PATHS.flatMap((path) => [path, "text", words[rules.of(path).get("text")]]);
    } catch {
      ours = "refused";
    }
    expect(ours).toEqual(stderr === "" ? records(stdout) : "refused");
  });
  fc.assert(property, RUNS);
});

test("pathspecs agree with Git on random items", () => {
  const { repo } = scene();
  repo.git("add", "-A");
  const item = fc.tuple(fc.constantFrom("./", "./", ":(glob)./", ":(icase)./", ":(literal)./", ":!./"), joined(PIECES));
  const property = fc.property(
    fc.array(
      item.map((parts) => parts.join("")),
      { minLength: 1, maxLength: 2 },
    ),
    (sources) => {
      const pathspec = new Pathspec(sources, { worktree: repo.path, prefix: "" });
      const staged = records(repo.git("status", "-z", "-uno", "--", ...sources)).map((line) => line.slice(3));
      expect(PATHS.filter((path) => pathspec.matches(path)).sort()).toEqual(staged);
    },
  );
  fc.assert(property, RUNS);
});

test("patterns that would take a backtracking matcher for ever are decided", () => {
  const options = { pathname: true, ignoreCase: false };
  expect(compileGlob(`${"*a".repeat(100)}*b*`, options)("a".repeat(255))).toBe(false);
  expect(compileGlob(`${"**/a/".repeat(100)}**/b/**`, options)("a/".repeat(1000))).toBe(false);
  expect(compileGlob(`${"**/a/".repeat(100)}**/b/**`, options)(`${"a/".repeat(1000)}b/c`)).toBe(true);
});
