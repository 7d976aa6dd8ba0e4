import fc from "fast-check";

const PATHSPECS = [
  ".",
  "a",
  "a/",
  "a/b",
  "d",
  "*.c",
  "*/f",
  "a/*",
  ":!a",
  ":!*.o",
  ":(glob)**/b",
  ":(icase)a/f",
  ":/d",
];

export const someOf = (values, maxLength) => fc.array(fc.constantFrom(...values), { maxLength });

export const addArguments = fc
  .tuple(
    fc.constantFrom([], ["-A"], ["-A"], ["-u"]),
    someOf(["-n", "-v", "-v"], 1),
    someOf([...PATHSPECS, "nothing", "d/build"], 2),
  )
  .map(([mode, flags, paths]) => [...mode, ...flags, ...(mode.length + paths.length > 0 ? paths : ["."])]);

/** What plain Git is asked, with tgit as its monitor. */
export const throughHook = fc.constantFrom(
  ["status", "--short", "--branch"],
  ["status", "--short", "--branch"],
  ["status", "--porcelain", "-uall"],
  ["-c", "core.fileMode=false", "status", "--short"],
  ["diff", "HEAD", "--raw"],
  ["diff-files"],
  ["add", "-A", "-v"],
);

const oneOf = (...lines) => fc.constantFrom(...lines.map((line) => line.split(" ").filter(Boolean)));
const limited = someOf(PATHSPECS, 2).map((paths) => (paths.length > 0 ? ["--", ...paths] : []));
const NAMES = [
  "f",
  "a/g.c",
  "a/b/f",
  "d/b",
  "h.o",
  "a/h.o",
  "d/build",
  "d/build/",
  "d/build/f",
  "a/b",
  "a/b/c/x y",
  "A/F",
];
const names = fc.array(fc.constantFrom(...NAMES), { minLength: 1, maxLength: 3 });
const diffSides = oneOf(
  ...["diff", "diff", "diff --cached", "diff HEAD", "diff HEAD", "diff side", "diff --cached side"],
  ...["diff-files", "diff-index HEAD", "diff-index --cached HEAD"],
);
const line = (weight, ...parts) => ({ weight, arbitrary: fc.tuple(...parts).map((words) => words.flat()) });

/** A command other than status that only reads the index and the work tree. */
const read = fc.oneof(
  line(
    6,
    diffSides,
    oneOf(
      "--quiet",
      "--name-only",
      "--name-status",
      "--raw",
      "--raw -z --no-abbrev",
      "--name-only --exit-code",
      "--raw --exit-code",
    ),
    oneOf(
      "",
      "",
      "",
      "--no-renames",
      "-M",
      "--diff-filter=AMU",
      "--diff-filter=d",
      "--relative",
      "--ita-visible-in-index",
    ),
    limited,
  ),
  line(
    4,
    diffSides,
    oneOf("-p", "-p", "--stat -C", "--raw -C -C", "--numstat -R", "-p --binary -w", "--check"),
    limited,
  ),
  line(
    3,
    oneOf("ls-files"),
    oneOf("", "-s", "-t", "-v", "-u", "-tmd", "-cm --deduplicate", "-ci --exclude-standard", "--eol", "-s --abbrev"),
    oneOf("", "", "--full-name -z", "--error-unmatch"),
    someOf(PATHSPECS.slice(0, 8), 2),
  ),
  line(
    4,
    oneOf("ls-files -o --exclude-standard", "ls-files -oi --exclude-standard", "ls-files -o"),
    oneOf("", "--directory", "--directory", "--directory --no-empty-directory"),
    oneOf("", "", "-t", "--error-unmatch"),
    oneOf("", "", "", ":/*", "a", "d/build", "a/b/", "h.o", "*.o"),
  ),
  line(2, oneOf("check-ignore", "check-ignore -v", "check-ignore -vn --no-index"), names),
  line(3, oneOf("status -v", "status -vv", "status -v -uall", "status --column"), oneOf("", "", "-uno"), limited),
  line(1, oneOf("update-index --refresh", "update-index -q --unmerged --refresh", "describe --always --dirty")),
  line(1, oneOf("diff-tree --root -p HEAD", "diff-tree -r --stat side HEAD", "diff --merge-base side"), limited),
  line(1, oneOf("check-attr -a", "check-attr --cached text eol --"), names),
  line(1, oneOf("show :f", "show --textconv :0:a/g.c", "show :./f", "cat-file --filters :d/b")),
);
const READS = Number(process.env.MODEL_READS ?? 1);

/** More command lines to compare after a step, besides the fixed forms, and the directory to run them in. */
export const probe = fc.record({
  // Not after every step, so that Git's token and index also fall behind.
  hook: fc.oneof({ weight: 2, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary: throughHook }),
  reads: fc.array(read, { minLength: READS, maxLength: READS }),
  cwd: fc.constantFrom("", "", "a", "a/b", "d"),
  args: fc
    .oneof(
      { weight: 8, arbitrary: fc.constant(undefined) },
      {
        weight: 4,
        arbitrary: fc.tuple(
          fc.constant(["status"]),
          fc.constantFrom(["-s"], ["-sbz"], ["--long"], ["--porcelain=2"]),
          someOf(["-uno", "-unormal", "-uall", "--ignored", "--no-renames", "--no-ahead-behind", "--show-stash"], 2),
          someOf(PATHSPECS, 2),
        ),
      },
      {
        weight: 1,
        arbitrary: fc.tuple(
          fc.constant(["status", "-s", "--ignored=matching"]),
          fc.constantFrom(["-unormal"], ["-uall"]),
          someOf(PATHSPECS, 1),
        ),
      },
      {
        weight: 1,
        arbitrary: fc.tuple(
          fc.constant(["ls-files", "-o", "--exclude-standard"]),
          someOf(["-m", "-d", "-c", "-z"], 2),
          someOf(PATHSPECS.slice(0, 8), 1),
        ),
      },
    )
    .map((parts) => parts?.flat()),
});
