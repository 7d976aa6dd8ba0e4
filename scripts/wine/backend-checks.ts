import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { describe, it, type TestContext } from "node:test";
import type { Backend, BackendOptions } from "../../daemon/backend/backend.ts";
import { PollingBackend } from "../../daemon/backend/polling.ts";
import { WINDOWS_SOURCE } from "../../daemon/backend/streams/directory-changes.ts";
import { StreamBackend } from "../../daemon/backend/streams/stream-backend.ts";
import { WatchedRoot } from "../../daemon/backend/streams/watched-root.ts";
import { fromText, toText } from "../../protocol/bytes.ts";
import { describeFileSystem } from "../../protocol/place/file-system.ts";
import { findRepository } from "../../protocol/place/repository.ts";
import { shortPath, eventually, whileWatchStarts, WorkTree } from "./work-tree.ts";

/** Stands for a rescan among the changed paths, as it does in Git's protocol. */
const EVERYTHING = "/";

async function watch(
  t: TestContext,
  tree: WorkTree,
  create = (options: BackendOptions): Backend => new StreamBackend(options, WINDOWS_SOURCE),
) {
  const cookieDirectory = `${tree.location.gitDir}/fsmonitor--daemon/cookies`;
  fs.mkdirSync(toText(cookieDirectory), { recursive: true });
  const changed = new Set<string>();
  const beforeCookie = new Map<string, string[]>();
  const backend = create({
    location: tree.location,
    cookieDirectory,
    wants: () => true,
    sink: {
      changed: (entry) => changed.add(toText(entry)),
      cookie: (name) => beforeCookie.has(name) || beforeCookie.set(name, [...changed]),
      lost: () => changed.add(EVERYTHING),
      gitDirChanged: () => {},
      rootChanged: () => {},
    },
  });
  t.after(() => backend.close());
  await whileWatchStarts(tree.scratch, backend.start());

  /** Makes a change, and returns what was reported before the cookie that follows it. */
  async function reportOf(change: () => void): Promise<string[]> {
    changed.clear();
    change();
    const name = `cookie-${beforeCookie.size}`;
    fs.writeFileSync(toText(`${cookieDirectory}/${name}`), "");
    await eventually(name, () => beforeCookie.has(name));
    fs.unlinkSync(toText(`${cookieDirectory}/${name}`));
    return beforeCookie.get(name)!;
  }

  async function expectReported(change: () => void, ...expected: string[]): Promise<void> {
    const reported = await reportOf(change);
    const allowed = new Set(expected.flatMap((entry) => [entry, `${entry}/`, entry.replace(/\/$/, "")]));
    const faults = {
      missing: expected.filter((entry) => !reported.includes(entry)),
      extra: reported.filter((entry) => !allowed.has(entry)),
    };
    assert.deepEqual(faults, { missing: [], extra: [] });
  }
  return { backend, changed, reportOf, expectReported };
}

void describe("the ReadDirectoryChangesW backend", () => {
  void it("reports edits, new files and removals before the cookie, at the top and below", async (t) => {
    const tree = new WorkTree();
    const { backend, expectReported } = await watch(t, tree);
    assert.deepEqual([process.platform, backend.provesFreshness], ["win32", true]);
    await expectReported(() => tree.write("top"), "top");
    await expectReported(() => tree.write("a/b/deep"), "a/b/deep");
    await expectReported(() => tree.write("a/new"), "a/new");
    await expectReported(() => fs.unlinkSync(tree.file("a/b/deep")), "a/b/deep");
    await expectReported(() => tree.write(".git/index"));
  });

  void it("misses none of 50 writes, each with its own cookie", async (t) => {
    const tree = new WorkTree();
    const { expectReported } = await watch(t, tree);
    for (let round = 0; round < 50; round++) await expectReported(() => tree.write(`a/${round}`), `a/${round}`);
  });

  void it("reports a renamed directory under both names", async (t) => {
    const tree = new WorkTree();
    const { expectReported } = await watch(t, tree);
    await expectReported(() => fs.renameSync(tree.file("a"), tree.file("z")), "a/", "z/");
  });

  void it("reports a file that is replaced and removed within one batch", async (t) => {
    const tree = new WorkTree();
    const { expectReported } = await watch(t, tree);
    const replaceAndRemove = (): void => {
      tree.write("spare");
      fs.renameSync(tree.file("spare"), tree.file("top"));
      fs.unlinkSync(tree.file("top"));
    };
    await expectReported(replaceAndRemove, "spare", "top");
  });

  void it("reports names outside ASCII as UTF-8, in a work tree that has one", async (t) => {
    const tree = new WorkTree({ name: "d\u00e9p\u00f4t [1]" });
    const { expectReported } = await watch(t, tree);
    await expectReported(() => tree.write("a/\u00e9\u{1f600}"), "a/\u00e9\u{1f600}");
  });

  void it("reports a path that is longer than 260 characters", async (t) => {
    const tree = new WorkTree();
    const { expectReported } = await watch(t, tree);
    const name = `a/b/${"x".repeat(250)}`;
    await expectReported(() => tree.write(name), name);
  });

  void it("orders a cookie in a git directory elsewhere after the work tree's changes", async (t) => {
    const tree = new WorkTree({ separateGitDir: true });
    const { expectReported } = await watch(t, tree);
    for (let round = 0; round < 10; round++) await expectReported(() => tree.write(`a/${round}`), `a/${round}`);
  });

  void it("reports a burst of 2,000 files by name, though nothing reads meanwhile", async (t) => {
    const tree = new WorkTree();
    const { reportOf } = await watch(t, tree);
    const names = Array.from({ length: 2000 }, (_, index) => `a/${index}`);
    const reported = new Set(await reportOf(() => names.forEach((name) => tree.write(name))));
    assert.deepEqual(
      { rescan: reported.has(EVERYTHING), missing: names.filter((name) => !reported.has(name)) },
      { rescan: false, missing: [] },
    );
  });
});

void describe("the polling backend on Windows", () => {
  void it("reports an edit and a new tree with forward slashes", async (t) => {
    const tree = new WorkTree();
    const { changed } = await watch(t, tree, (options) => new PollingBackend(options));
    tree.write("a/b/deep", "longer text\n");
    tree.write("new/file");
    await eventually("the changes", () => ["a/b/deep", "new/", "new/file"].every((entry) => changed.has(entry)));
    assert.ok(!changed.has(EVERYTHING));
  });
});

void describe("Windows paths", () => {
  void it("every spelling of a work tree finds the same repository", () => {
    const { directory, location } = new WorkTree();
    const short = shortPath(directory);
    assert.match(short, /~/);
    const drive = directory[0]!.toLowerCase() + directory.slice(1);
    for (const spelling of [drive, directory.replaceAll("\\", "/"), path.toNamespacedPath(directory), short]) {
      assert.deepEqual(findRepository(fromText(spelling)), location, spelling);
    }
  });

  void it("an event under a short name is placed by the long one, or by its directory once it is gone", () => {
    const tree = new WorkTree();
    tree.write("a/a long name.txt");
    const short = path.basename(shortPath(tree.file("a/a long name.txt")));
    assert.match(short, /~/);
    const root = new WatchedRoot(tree.directory);
    const event = path.join(root.directory, "a", short);
    assert.deepEqual(root.locate(event), { path: "a/a long name.txt", exact: true });
    fs.unlinkSync(event);
    assert.deepEqual(root.locate(event), { path: "a", exact: false });
  });

  void it("a local drive is not remote", () => {
    assert.deepEqual(describeFileSystem(new WorkTree().location.worktree), {
      type: "NTFS",
      remote: false,
      remoteToGit: false,
    });
  });
});
