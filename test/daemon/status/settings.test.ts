import { expect, test } from "vitest";
import { expectAllForms, FILES, messy, served } from "../../support/status-scenes.ts";

const PORCELAIN = ["status", "--porcelain"];

test("a setting takes effect at once, wherever it is made", () => {
  const repo = messy();
  const hidden = "[status]\nshowUntrackedFiles = no\n";
  repo.sh("git config include.path ../../included && git config --global includeIf.onbranch:side.path ~/on-side");
  for (const file of ["../included", "../home/.config/git/config"]) {
    repo.write(file, hidden);
    expect(repo.expectAnswered(PORCELAIN)).not.toContain("??");
    repo.write(file, "");
    expect(repo.expectAnswered(PORCELAIN)).toContain("??");
  }
  repo.write("../home/on-side", hidden);
  repo.expectAnswered(PORCELAIN);
  repo.git("checkout", "-qb", "side");
  expect(repo.expectAnswered(PORCELAIN)).not.toContain("??");
});

test.each([
  ["core.fileMode false", "chmod +x top.txt"],
  [
    "core.symlinks false",
    "ln -s top.txt link && git add link && git commit -qm link && rm link && printf top.txt >link",
  ],
  ["core.ignoreCase true", "touch TOP.txt && mkdir DIR && touch DIR/A.txt"],
  ["core.excludesFile ../ignore", "touch new && echo new >../ignore"],
  ["core.autocrlf true", "printf 'c\\r\\n' >other/c.txt && git read-tree HEAD"],
  [
    "core.trustctime false",
    "touch -t 202001010000 dir/a.txt && git add -A && echo A >dir/a.txt && touch -t 202001010000 dir/a.txt && git update-index --index-version 4",
  ],
])("%s hides a change, from the moment that it is set", (setting, change) => {
  const repo = served();
  repo.sh(`git config ${setting} && ${change}`);
  expect(repo.expectAnswered(PORCELAIN)).toBe("");
  repo.git("config", "--unset", setting.split(" ")[0]);
  repo.expectSameAsGit(PORCELAIN);
  repo.sh("git read-tree HEAD");
  expect(repo.expectAnswered(PORCELAIN)).not.toBe("");
});

test("broken config is Git's to report, and the daemon recovers when it is mended", () => {
  const repo = served();
  for (const damage of [
    "[broken",
    "[status]\nshort = maybe",
    "[core]\nrepositoryformatversion = 1\n[extensions]\nnovel = 1",
  ]) {
    repo.sh("cp .git/config ../config");
    repo.write("../damage", damage);
    repo.sh("cat ../damage >>.git/config");
    expect(repo.expectSameAsGit(PORCELAIN).status).toBe(128);
    repo.sh("cp ../config .git/config");
    repo.expectAnswered(PORCELAIN);
  }
});

test("line-end attributes decide whether CRLF is a change", () => {
  const repo = served({ lf: "a\nb\n", crlf: "a\r\nb\r\n", binary: "\0\n" });
  repo.write("lf", "a\r\nb\r\n");
  repo.write("binary", "\0\r\n");
  // With no recorded sizes, the content decides.
  repo.git("read-tree", "HEAD");
  const results = ["", "* text=auto", "* text", "* eol=crlf", "[attr]mine text\n* mine\nlf binary"].map(
    (attributes) => {
      repo.write(".git/info/attributes", attributes);
      return repo
        .expectAnswered(["--no-optional-locks", ...PORCELAIN])
        .replace(/ M |\n/g, " ")
        .trim()
        .split(/ +/)
        .join();
    },
  );
  expect(results).toEqual(["binary,lf", "binary", "crlf", "crlf", "crlf,lf"]);
});

test("the daemon never runs a filter: the caller's Git decides on just the filtered files that changed", () => {
  const repo = served({ ...FILES, ".gitattributes": "*.up filter=upper\n" });
  repo.sh(`git config filter.upper.clean 'echo %f >>../filtered; tr a-z A-Z' && echo one >1.up && echo two >2.up
    touch -t 202001010000 *.up && git add -A && git commit -qm filtered`);
  expectAllForms(repo);
  repo.sh("echo ONE >1.up && : >../filtered");
  expect(repo.expectAnswered(["ls-files", "-o", "--exclude-standard"])).toBe("");
  expect(repo.sh("cat ../filtered")).toBe("");
  expect(repo.tgit(...PORCELAIN)).toBe("");
  expect(repo.sh("sort -u ../filtered")).toBe("1.up\n");
  repo.sh("echo uno >1.up");
  expect(repo.expectSameAsGit(PORCELAIN).stdout).toBe(" M 1.up\n");
  // Another size needs no filter.
  repo.sh("touch -t 202001010000 1.up && git add 1.up && echo eleven >1.up");
  expect(repo.expectAnswered(PORCELAIN)).toBe("MM 1.up\n");
});

const SAVED_FORMS = {
  "a byte-order mark": (text) => `\xef\xbb\xbf${text}`,
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  "UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le").toString("latin1"),
  "UTF-16, big-endian": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16().toString("latin1"),
  "trailing spaces": (text) => text.replaceAll("\n", "  \n"),
  "trailing tabs": (text) => text.replaceAll("\n", "\t\n"),
  "no final newline": (text) => text.trimEnd(),
  "a final CR alone": (text) => `${text.trimEnd()}\r`,
};

test("ignore and attribute files mean what they mean to Git, however they were saved", () => {
  const repo = served({ first: "a\n", last: "a\n" });
  repo.sh("touch one.log two.tmp && printf 'a\\r\\n' | tee first >last");
  const results = new Set();
  for (const save of Object.values(SAVED_FORMS)) {
    repo.write(".gitignore", save("*.log\n*.tmp\n"));
    repo.write(".gitattributes", save("first text\nlast text\n"));
    // A status stores the files' times, and Git would then read them only within the same second.
    repo.git("read-tree", "HEAD");
    results.add(repo.expectAnswered([...PORCELAIN, "--ignored"]));
  }
  expect(results.size).toBeGreaterThan(2);
});
