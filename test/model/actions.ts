import fc from "fast-check";
import { addArguments, probe, someOf, throughHook } from "./probes.ts";

const DIRECTORIES = ["", "", "a/", "a/b/", "a/b/c/", "d/", "d/build/", "sp ace/", "n\xff/", "A/"];
const NAMES = ["f", "F", "g.c", "h.o", "b", "build", "x y", "\xc3\xa9.txt", 'q"*'];
/** Its last byte is white space to a careless pattern. */
export const BRANCH = "voil\xc3\xa0";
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
const directory = fc.constantFrom(...DIRECTORIES);
const folder = fc.constantFrom(...DIRECTORIES.filter(Boolean).map((name) => name.slice(0, -1)));
const file = fc.tuple(directory, fc.constantFrom(...NAMES)).map((parts) => parts.join(""));
/** Stands for the nth path that exists, so that most steps find something to work on. */
const existing = fc.nat(1000).map((pick) => ({ pick }));
const lines = (values) => someOf(values, 3).map((chosen) => chosen.join("\n"));
const inDirectory = (name) => directory.map((prefix) => prefix + name);
const step = (weight, kind, ...parts) => ({ weight, arbitrary: fc.tuple(fc.constant(kind), ...parts) });
const git = (weight, ...words) =>
  step(weight, "git", ...words.map((word) => (typeof word === "string" ? fc.constant(word) : word)));

const setting = fc.constantFrom(
  ...Object.entries(SETTINGS).flatMap(([key, values]) => values.map((value) => [key, value])),
);
const fileActions = [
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
  step(2, "exchange", fc.oneof(existing, folder), fc.oneof(existing, folder, fc.constant("../outside/tree"))),
  step(1, "chmod", folder, fc.constantFrom(0o700, 0o755)),
  step(1, "backdate", folder),
  step(1, "link", existing, fc.constant("../outside/link")),
  step(1, "append", fc.constantFrom("../outside/link", "../outside/file", "../outside/shared/f")),
];

const gitActions = [
  step(4, "config", fc.constantFrom("--local", "--global"), setting),
  git(5, "commit", "-qm", "next"),
  git(2, "add", "-f", "--", existing),
  git(1, "add", "-N", "--", existing),
  git(1, "rm", "-qrf", "--cached", "--", existing),
  git(2, "mv", "-f", "--", existing, file),
  git(1, "reset", "-q", fc.constantFrom("--mixed", "--hard", "--soft"), fc.constantFrom("HEAD", "HEAD~")),
  git(1, "stash", fc.constantFrom("push", "pop"), "-q"),
  git(2, "checkout", "-q", fc.constantFrom("main", "side", BRANCH, "--detach")),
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
  git(
    1,
    "-c",
    "core.splitIndex=false",
    "sparse-checkout",
    "set",
    fc.constantFrom("--sparse-index", "--no-sparse-index"),
    "--cone",
    folder,
  ),
  git(1, "pack-refs", "--all"),
  git(1, "clean", "-qffd"),
  git(1, "-c", "core.hooksPath=../hooks", "commit", "-qam", "with a hook"),
];

const mountAction = fc.oneof(
  step(1, "mount", fc.constant("tmpfs"), folder),
  step(1, "mount", fc.constant("../outside/shared"), folder),
  step(1, "mount", fc.constant("../outside/file"), existing),
  step(4, "unmount", fc.nat(10)),
);

const rarely = (oneIn, arbitrary) =>
  fc.oneof({ weight: oneIn - 1, arbitrary: fc.constant([]) }, { weight: 1, arbitrary: arbitrary.map((one) => [one]) });
const times = (length, arbitrary) => fc.array(arbitrary, { minLength: length, maxLength: length });

/** One action at a time, with nobody else about. */
export const steps = (length) =>
  times(
    length,
    fc.record({ actions: times(1, fc.oneof(...fileActions, ...gitActions, step(8, "add", addArguments))), probe }),
  );

/** Several actions, each followed by a pause of so many milliseconds, while a client keeps asking. */
export const bursts = (length) =>
  times(
    length,
    fc.record({
      actions: fc
        .tuple(
          fc.array(fc.oneof(...fileActions), { minLength: 2, maxLength: 8 }),
          rarely(2, fc.oneof(...gitActions, git(8, "add", "-A"))),
          // No more than one: docs/guarantees.md lists a mount that comes and goes between two looks as unheard.
          rarely(12, mountAction),
          rarely(100, fc.tuple(fc.constant("restart"), fc.constantFrom("SIGKILL", "SIGTERM"))),
        )
        .map((groups) => groups.flat())
        .chain((all) => fc.shuffledSubarray(all, { minLength: all.length })),
      pauses: times(11, fc.constantFrom(0, 0, 0, 0.2, 1, 3)),
      asker: fc.constantFrom(
        ["tgit", "status"],
        ["tgit", "status"],
        ["tgit", "status", "-s", "--ignored"],
        ["git", "status"],
      ),
      probe: fc.tuple(probe, throughHook).map(([chosen, hook]) => ({ ...chosen, hook })),
    }),
  );
