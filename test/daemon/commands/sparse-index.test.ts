import { describe, expect, test } from "vitest";
import { PEER_GIT, sandboxWithPeer } from "../../support/peer.ts";

const FILES = "top in/a in/sub/b in2/g out/c.txt out/deep/d.txt out/deep.x mid/m mid/a/x mid/b/y.txt".split(" ");

/** A blobless clone with a sparse index. Its branch `other` has changes on both sides of the cone. */
function sparseClone({ hint = false } = {}) {
  const sandbox = sandboxWithPeer();
  const upstream = sandbox.repository(Object.fromEntries(FILES.map((name) => [name, `${name}\n`.repeat(9)])));
  upstream.sh(`git config uploadpack.allowFilter true; git switch -qc other
    echo 2 | tee -a in/a out/deep/d.txt mid/b/y.txt; mkdir -p new/n; echo n >new/n/n.txt; git add -A; git commit -qm other
    git switch -qc swapped main; git rm -qr in2; echo file >in2; git add -A; git commit -qm swapped
    git switch -qc inside main; echo 3 >>in/a; git commit -qam inside
    git switch -qc outside main; echo 3 >>mid/b/y.txt; git commit -qam outside; git switch -q main
    git clone -q --sparse --filter=blob:none "file://$PWD" ../clone`);
  const clone = sandbox.open("clone");
  clone.sh(
    `git sparse-checkout set --sparse-index in mid/a; git config advice.sparseIndexExpanded ${hint}; touch in/new`,
  );
  return clone.enable();
}

const words = (line) => line.split(" ");

function expectNoHandOff(repository, ...lines) {
  for (const line of lines) expect(repository.expectSameAsGit(words(line)).trace, line).not.toContain("handed to Git");
}

describe.skipIf(!PEER_GIT)("on a sparse index", () => {
  test("listings name the files of sparse directories, and nothing is fetched", () => {
    const clone = sparseClone();
    const packs = clone.sh("ls .git/objects/pack");
    expect(clone.expectAnswered(["ls-files"])).toBe(`${FILES.toSorted().join("\n")}\n`);
    for (const line of ["-st", "-z out/deep", "*.txt", "-mo", "--error-unmatch out/c.txt", "-o --exclude-standard"])
      clone.expectAnswered(["ls-files", ...words(line)]);
    clone.expectAnswered(["check-ignore", "-vn", "in/new"]);
    expect(clone.sh("ls .git/objects/pack")).toBe(packs);
    clone.sh("git switch -q other");
    expect(clone.expectAnswered(["ls-files", "-s"])).toContain("new/n/n.txt");
  });

  test("what Git says as it expands the index is not lost", () => {
    const clone = sparseClone({ hint: true });
    expect(clone.expectSameAsGit(["ls-files"]).stderr).toContain("hint:");
    expectNoHandOff(clone, "ls-files -o --exclude-standard", "ls-files mid/a/", "--no-advice ls-files");
    clone.sh("git config advice.sparseIndexExpanded false; git switch -q inside; ! git merge origin/other");
    clone.expectSameAsGit(["ls-files", "-u"]);
  });

  test.for(["main", "inside", "outside"])("status and diff show a merge into %s beyond the cone", (branch) => {
    const clone = sparseClone();
    clone.sh(
      `git switch -q ${branch}; git merge --no-commit --no-ff origin/other || :; git log -p --all; echo 2 >>top`,
    );
    expect(clone.expectAnswered(["status"])).toMatch(/new file: +new\/n\/n.txt\n\tmodified: +out\/deep\/d.txt\n/);
    expectNoHandOff(clone, "status -s", "status -s in", "diff --cached", "diff HEAD --stat", "diff origin/inside");
    for (const command of ["status -s", "diff --cached", "diff-index HEAD", "diff origin/swapped --raw"])
      for (const pathspec of [[], ["out"], ["out/deep"], ["*.txt"], ["new/n"], [":!in"]])
        clone.expectSameAsGit([...words(command), "--", ...pathspec]);
  });

  test.for(["inside", "outside"])("the long status of a rebase of %s is Git's", (branch) => {
    const clone = sparseClone();
    clone.sh(`git switch -q ${branch}; git log -p --all; ! git rebase origin/other; echo 2 >>top`);
    const { stdout, trace } = clone.expectSameAsGit(["status"]);
    expect(stdout).toContain("rebase in progress");
    // A conflict outside the cone leaves a full index, of whose files Git gives the share that is there.
    expect(trace).toContain(branch === "inside" ? "narrowed" : "handed to Git");
    for (const line of ["status -v", "status in", "status *.txt", "status -uno"]) clone.expectSameAsGit(words(line));
    clone.sh("git checkout --theirs . || :; git add --sparse -u");
    clone.expectSameAsGit(["status"]);
  });

  test("a diff that needs a missing blob is left to Git, which fetches it", () => {
    expect(sparseClone().expectSameAsGit(["diff", "origin/other"]).code).toBe("missing-object");
  });
});
