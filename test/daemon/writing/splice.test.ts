import fs from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ByteReader } from "../../../daemon/git/index/byte-reader.ts";
import { encodeBitmap } from "../../../daemon/git/index/spliced-extensions.ts";
import { TGIT_COMMAND } from "../../../protocol/installation.ts";
import { TRACE } from "../../../protocol/wire/trace.ts";
import { Sandbox, SCANNING } from "../../support/sandbox.ts";
import { CAN_WRITE } from "./pair.ts";

test("a bitmap reads back as it was written", () => {
  const positions = fc.uniqueArray(fc.oneof(fc.nat(200), fc.nat(100_000))).map((list) => list.sort((a, b) => a - b));
  fc.assert(
    fc.property(positions, (set) => {
      expect(new ByteReader(encodeBitmap(set)).bitmap(1e6)).toEqual(set);
    }),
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
