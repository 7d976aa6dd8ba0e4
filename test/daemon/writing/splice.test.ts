import fs from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ByteReader } from "../../../daemon/git/index/byte-reader.ts";
import { entryPieces, newEntry, smallIndex } from "../../../daemon/git/index/entry-bytes.ts";
import { indexChanges } from "../../../daemon/git/index/index-diff.ts";
import { Splice } from "../../../daemon/git/index/splice.ts";
import { encodeBitmap } from "../../../daemon/git/index/spliced-extensions.ts";
import { TGIT_COMMAND } from "../../../protocol/installation.ts";
import { TRACE } from "../../../protocol/wire/trace.ts";
import { Sandbox, SCANNING, until } from "../../support/sandbox.ts";
import { CAN_WRITE } from "./pair.ts";

test("a bitmap reads back as it was written", () => {
  const positions = fc.uniqueArray(fc.oneof(fc.nat(200), fc.nat(100_000))).map((list) => list.sort((a, b) => a - b));
  fc.assert(
    fc.property(positions, (set) => {
      expect(new ByteReader(encodeBitmap(set)).bitmap(1e6)).toEqual(set);
    }),
  );
});

test("after any series of splices, an index has the entries that it was given", () => {
  const entryOf = ([number, version]) =>
    newEntry(`${number}`.padStart(4, "0") + "-".repeat(version * 3), 0o100644, `${version}`.repeat(40), false);
  const pair = fc.tuple(fc.nat(3000), fc.nat(9));
  const change = fc.record({
    removes: fc.array(fc.nat()),
    adds: fc.uniqueArray(pair, { maxLength: 400, size: "max" }),
  });
  const pathOf = (entry) => smallIndex([entry], 20).path(0);
  const inOrder = (entries) => [...entries.keys()].sort().map((path) => entries.get(path));
  fc.assert(
    fc.property(fc.array(change, { maxLength: 12 }), (changes) => {
      const entries = new Map();
      let index = smallIndex([], 20);
      for (const { removes, adds } of changes) {
        const removed = index.count === 0 ? [] : removes.map((number) => number % index.count);
        for (const at of removed) entries.delete(index.path(at));
        const added = new Map(adds.map(entryOf).map((entry) => [pathOf(entry), entry]));
        for (const [path, entry] of added) entries.set(path, entry);
        const [old, oldBytes] = [index, Buffer.concat(entryPieces(index, 0, index.count))];
        const splice = new Splice(old, removed, smallIndex(inOrder(added), 20));
        index = splice.build({ version: 2, timestamp: 0, extensions: new Map() });

        const expected = Buffer.concat(inOrder(entries));
        expect(Buffer.concat(entryPieces(index, 0, index.count)).equals(expected)).toBe(true);
        expect(Buffer.concat(entryPieces(old, 0, old.count)).equals(oldBytes)).toBe(true);
        expect(indexChanges(smallIndex(inOrder(entries), 20), index).pairs).toEqual([]);
      }
    }),
    { numRuns: 30 },
  );
});

/** Large enough for `tgit.writes=auto`, with an index that is hashed and encoded in several pieces. */
async function largeRepository(version) {
  const repository = new Sandbox().repository();
  const name = (number) => `${number}`.padEnd(200, "-");
  for (let number = 0; number < 5100; number++) repository.write(`d${number % 50}/${name(number)}`, "");
  repository.sh("echo 1 >d0/first; echo 1 >d9/last; find d* -type f -exec touch -d '1 hour ago' {} +");
  repository.git("config", "index.version", version);
  repository.commit();
  await repository.enable().untilWarm();
  const write = (...args) => {
    const { status, stderr } = repository.run(TGIT_COMMAND, args, { env: { TGIT_TRACE: "1" } });
    expect([status, stderr.split("\n")[0]]).toEqual([0, `tgit: ${TRACE.WRITTEN}`]);
  };
  return { repository, write };
}

describe.skipIf(!CAN_WRITE)("the spliced index", () => {
  test.each(["2", "4"])("of version %s has a right checksum, and the daemon never reads it", async (version) => {
    const { repository, write } = await largeRepository(version);
    repository.tgit("status");
    const before = repository.info().work;
    for (const path of ["d9/last", "d9/last", "d0/first", "d5/new"]) {
      fs.appendFileSync(repository.file(path), "more\n");
      write("add", path);
      write("commit", "-qm", path);
      expect(repository.git(...SCANNING, "fsck", "--no-dangling")).toBe("");
      expect(repository.expectAnswered(["--no-optional-locks", "status", "--porcelain"])).toBe("");
    }
    expect(fs.readFileSync(repository.file(".git/index")).readUInt32BE(4)).toBe(Number(version));
    expect(repository.info().work).toMatchObject({
      indexReads: before.indexReads,
      indexWrites: before.indexWrites + 8,
    });
  });

  test("is always a new file, and a spare that an earlier release has left is removed", async () => {
    const { repository, write } = await largeRepository("2");
    repository.tgit("fsmonitor--daemon", "stop");
    repository.write(".git/fsmonitor--daemon/cookies/tgit-spare-index");
    repository.tgit("fsmonitor--daemon", "start");
    await repository.untilWarm();
    const held = ["d9/last", "d0/first", "d9/last", "d0/first"].map((path) => {
      const version = { descriptor: fs.openSync(repository.file(".git/index"), "r") };
      version.content = fs.readFileSync(repository.file(".git/index"));
      fs.appendFileSync(repository.file(path), "more\n");
      write("add", path);
      return version;
    });
    for (const { descriptor, content } of held) {
      expect([fs.fstatSync(descriptor).nlink, fs.readFileSync(descriptor).equals(content)]).toEqual([0, true]);
      fs.closeSync(descriptor);
    }
    expect(repository.sh("find .git -name '*spare*'")).toBe("");
  });

  test("lacks the monitor's marks while a rebase has stopped, and has them again afterwards", async () => {
    const { repository, write } = await largeRepository("2");
    const hasMarks = () => fs.readFileSync(repository.file(".git/index")).includes("FSMN");
    repository.sh("echo 2 >d9/last; git commit -qam two; git status; git status");
    write("-c", "sequence.editor=sed -i s/^pick/edit/", "rebase", "-i", "HEAD~");
    repository.write("d9/last", "3\n");
    write("commit", "-qam", "three");
    expect(hasMarks()).toBe(false);
    write("rebase", "--continue");
    repository.sh("echo edited >d0/first; echo new >d3/new; echo 4 >d9/last");
    write("add", "d9/last");
    expect(hasMarks()).toBe(true);
    await until(() => repository.git("config", "core.fsmonitor").includes("fsmonitor--hook"), "the hook");
    expect(repository.expectStatus()).toBe(" M d0/first\nM  d9/last\n?? d3/new\n");
  });

  test("keeps Git's untracked cache and the monitor's marks, true to the new entries", async () => {
    const { repository, write } = await largeRepository("2");
    repository.write("d3/new");
    repository.write("d9/last", "changed\n");
    for (let round = 0; round < 2; round++) repository.git("status");
    write("add", "d3/new");
    write("rm", "-q", "--cached", "d0/first");
    const marks = repository.git("ls-files", "-f").match(/^[A-Z].*/gm);
    expect(marks.length, "the entries that Git must look at").toBeLessThan(5);
    expect(fs.readFileSync(repository.file(".git/index")).includes("UNTR")).toBe(true);
    expect(repository.expectStatus()).toBe("D  d0/first\nA  d3/new\n M d9/last\n?? d0/first\n");

    repository.sh("touch -d '2 hours ago' d3/new; git add d3/new; git status; touch -d '3 hours ago' d3/new");
    repository.tgit("--no-optional-locks", "status");
    const { indexReads, indexWrites } = repository.info().work;
    repository.expectAnswered(["status", "--porcelain"]);
    expect(repository.info().work, "the refresh of a touched file").toMatchObject({
      indexReads,
      indexWrites: indexWrites + 1,
    });
    expect(repository.git(...SCANNING, "diff-files", "--name-only")).toBe("d9/last\n");
  });
});
