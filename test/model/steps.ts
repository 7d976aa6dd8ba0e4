import fc from "fast-check";

const DIRECTORIES = ["", "", "a/", "a/b/", "a/b/c/", "d/", "d/build/", "sp ace/", "n\xff/", "A/"];
const NAMES = ["f", "F", "g.c", "h.o", "b", "build", "x y", "\xc3\xa9.txt", 'q"*'];
const LINES = "one\ntwo\nthree\nfour\nfive\nsix\n";
const CONTENTS = ["", "1\n", "2\n", "1\r\n", "\0\r\n", LINES, `${LINES}seven\n`, LINES.replaceAll("\n", "\r\n")];
const IGNORE_RULES = [
  "*.o",
  "build/",
  "b",
  "/a/b",
  "!h.o",
  "!build",
  "*",
  "!*/",
  "d/**",
  "**/c",
  "[f-g]*",
  "x y",
  "a/*",
];
const ATTRIBUTES = ["* text=auto", "*.c text", "f -text", "*.txt eol=crlf", "g.c binary", "b ident", "F filter=upper"];
const SETTINGS = {
  "core.autocrlf": ["true", "input", "false"],
  "core.fileMode": ["true", "false"],
  "core.symlinks": ["true", "false"],
  "core.ignoreCase": ["true", "false", "false"],
  "core.trustctime": ["true", "false"],
  "core.quotePath": ["true", "false"],
  "core.excludesFile": ["~/ignore", "~/missing"],
  "status.showUntrackedFiles": ["no", "normal", "all"],
  "status.renames": ["true", "false"],
  "status.branch": ["true", "false"],
  "status.showStash": ["true", "false"],
  "status.aheadBehind": ["true", "false"],
  "status.relativePaths": ["true", "false"],
  "status.displayCommentPrefix": ["true", "false"],
  "advice.statusHints": ["true", "false"],
  "color.ui": ["always", "never"],
  "color.status.header": ["bold blue", "normal"],
};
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

const directory = fc.constantFrom(...DIRECTORIES);
const folder = fc.constantFrom(...DIRECTORIES.filter(Boolean).map((name) => name.slice(0, -1)));
const file = fc.tuple(directory, fc.constantFrom(...NAMES)).map((parts) => parts.join(""));
/** Stands for the nth path that exists, so that most steps find something to work on. */
const existing = fc.nat(1000).map((pick) => ({ pick }));
const someOf = (values, maxLength) => fc.array(fc.constantFrom(...values), { maxLength });
const lines = (values) => someOf(values, 3).map((chosen) => chosen.join("\n"));
const inDirectory = (name) => directory.map((prefix) => prefix + name);
const step = (weight, kind, ...parts) => ({ weight, arbitrary: fc.tuple(fc.constant(kind), ...parts) });
const git = (weight, ...words) =>
  step(weight, "git", ...words.map((word) => (typeof word === "string" ? fc.constant(word) : word)));

const setting = fc.constantFrom(
  ...Object.entries(SETTINGS).flatMap(([key, values]) => values.map((value) => [key, value])),
);
const addArguments = fc
  .tuple(
    fc.constantFrom([], ["-A"], ["-A"], ["-u"]),
    someOf(["-n", "-v", "-v"], 1),
    someOf([...PATHSPECS, "nothing", "d/build"], 2),
  )
  .map(([mode, flags, paths]) => [...mode, ...flags, ...(mode.length + paths.length > 0 ? paths : ["."])]);

const action = fc.oneof(
  step(14, "write", file, fc.constantFrom(...CONTENTS)),
  step(8, "write", existing, fc.constantFrom(...CONTENTS)),
  step(4, "remove", fc.oneof(existing, folder)),
  step(5, "rename", fc.oneof(existing, folder), fc.oneof(file, folder)),
  step(1, "mkdir", folder),
  step(2, "chmod", existing, fc.constantFrom(0o644, 0o755)),
  step(2, "backdate", existing),
  step(2, "symlink", fc.constantFrom("f", "../d", "nowhere"), fc.oneof(file, folder)),
  step(1, "link", existing, file),
  step(
    4,
    "write",
    fc.oneof(inDirectory(".gitignore"), fc.constantFrom(".git/info/exclude", "../home/ignore")),
    lines(IGNORE_RULES),
  ),
  step(2, "write", fc.oneof(inDirectory(".gitattributes"), fc.constant(".git/info/attributes")), lines(ATTRIBUTES)),
  step(4, "config", fc.constantFrom("--local", "--global"), setting),
  step(8, "add", addArguments),
  git(5, "commit", "-qm", "next"),
  git(2, "add", "-f", "--", existing),
  git(1, "add", "-N", "--", existing),
  git(1, "rm", "-qrf", "--cached", "--", existing),
  git(2, "mv", "-f", "--", existing, file),
  git(1, "reset", "-q", fc.constantFrom("--mixed", "--hard", "--soft"), fc.constantFrom("HEAD", "HEAD~")),
  git(1, "stash", fc.constantFrom("push", "pop"), "-q"),
  git(2, "checkout", "-q", fc.constantFrom("main", "side", "--detach")),
  git(1, "merge", fc.constantFrom("main", "side", "--abort")),
  git(1, "update-ref", "refs/remotes/origin/main", fc.constantFrom("HEAD", "side")),
  git(
    1,
    "update-index",
    fc.constantFrom("--assume-unchanged", "--no-assume-unchanged", "--skip-worktree", "--no-skip-worktree"),
    "--",
    existing,
  ),
  git(
    1,
    "update-index",
    fc.constantFrom("--index-version=4", "--index-version=2", "--split-index", "--no-split-index"),
  ),
  git(1, "pack-refs", "--all"),
  git(1, "clean", "-qffd"),
);

/** One more command line to compare after a step, besides the fixed forms, and the directory to run it in. */
const probe = fc.record({
  // Not after every step, so that Git's token and index also fall behind.
  hook: fc.constantFrom(true, false, false),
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

export const steps = (length) => fc.array(fc.record({ action, probe }), { minLength: length, maxLength: length });
