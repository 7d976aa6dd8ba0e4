import fc from "fast-check";
import { expect, test } from "vitest";
import { parsePathPattern, parsePatternList } from "../../../daemon/git/rules/path-pattern.ts";
import { PatternIndex } from "../../../daemon/git/rules/pattern-index.ts";
import { nameOf } from "../../../daemon/repo-path.ts";

const DIALECT = { ignoreCase: false, looseDoubleStar: false };

function indexOf(sources, dialect = DIALECT) {
  const compiled = [];
  const index = new PatternIndex(sources.length, (at) => {
    compiled.push(at);
    return { ...parsePathPattern(sources[at], dialect), at };
  });
  for (const source of sources) index.add(source, 0, source.length);
  return { index, compiled };
}

test("the index finds the patterns that trying each would find", () => {
  const joined = (pieces, glue) =>
    fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 5 }).map((parts) => parts.join(glue));
  const pattern = joined(["a", "b", "A", "ab", "/", "/", "*", "*", "**", "?", "[ab]", "]", "[", "\\", "!"], "");
  const property = fc.property(
    fc.array(pattern, { maxLength: 300, size: "max" }),
    fc.array(joined(["a", "b", "ab", "A", "bab", "]", "*"], "/"), { minLength: 20, maxLength: 20 }),
    fc.record({ ignoreCase: fc.boolean(), looseDoubleStar: fc.boolean() }),
    fc.boolean(),
    (sources, paths, dialect, isDirectory) => {
      const { index } = indexOf(sources, dialect);
      const all = sources.map((source) => parsePathPattern(source, dialect));
      for (const path of paths) {
        const subject = [path, nameOf(path), isDirectory];
        const expected = all.flatMap((each, at) => (each.matches(...subject) ? [at] : [])).reverse();
        expect(index.allMatches(...subject).map(({ at }) => at)).toEqual(expected);
        expect(index.lastMatch(...subject)?.at).toBe(expected[0]);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: Number(process.env.PROPERTY_RUNS ?? 150) });
});

test.for([
  ["/out/gen/m&/file&.o", "out/gen/m7777/file7777.o"],
  ["name&", "d/name7777"],
  ["*.kind&x", "d/f.kind7777x"],
  ["/out/m&/*.o", "out/m7777/f.o"],
  ["/out/gen/*/f&.o", "out/gen/d/f7777.o"],
  ["**/cache&/**", "d/cache7777/f"],
  ["/out/*/m&/*.o", "out/d/m7777/f.o"],
])("of 30,000 patterns like %s, a path compiles a few", ([form, path]) => {
  const { index, compiled } = indexOf(Array.from({ length: 30_000 }, (_, n) => form.replaceAll("&", n)));
  expect(index.lastMatch(path, nameOf(path), false).at).toBe(7777);
  expect(index.lastMatch("out/gen/other.o", "other.o", false)).toBeUndefined();
  expect(compiled.length).toBeLessThan(100);
});

test("rules that no index can tell apart are left to Git", () => {
  const { index } = indexOf(Array.from({ length: 6000 }, (_, n) => `*[${n}]`));
  expect(() => index.lastMatch("a", "a", false)).toThrow(expect.objectContaining({ code: "git-is-faster" }));
});

test("all who read a large rule file share one parse", () => {
  const text = () => "pattern\n".repeat(10_000);
  const first = parsePatternList(text(), DIALECT);
  expect(parsePatternList(text(), DIALECT) === first).toBe(true);
  expect(parsePatternList(`${text()}other`, DIALECT) === first).toBe(false);
  expect(parsePatternList(text(), { ...DIALECT, ignoreCase: true }) === first).toBe(false);
});
