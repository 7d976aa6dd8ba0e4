// Git's result is spoilt at the last moment, as by a fault in Git. None of it may reach the real index or the files.
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { entryBytes, newEntry, smallIndexFile } from "../../../../daemon/git/index/entry-bytes.ts";
import { parseIndex } from "../../../../daemon/git/index/index-parser.ts";
import { TGIT_COMMAND } from "../../../../protocol/installation.ts";
import { signal } from "./gate.ts";
import { COMMANDS, EDITS, Scene } from "./scene.ts";

const [FILE, DIRECTORY] = [0o100644, 0o40000];
const MISSING = "1".repeat(40);

/** Makes a damage to the bytes from one to the entries, which `change` gets as pairs of a path and its bytes. */
const ofEntries = (change) => (bytes, oidOf) => {
  const index = parseIndex(bytes, 20, 0);
  const entries = Array.from({ length: index.count }, (_, at) => [index.path(at), entryBytes(index, at)]);
  return smallIndexFile(
    change(entries, oidOf).map(([, entry]) => entry),
    20,
  );
};

/** Puts entries, each a path, a mode and a revision, in the place of the one at `path`. */
const replacing = (path, ...others) =>
  ofEntries((entries, oidOf) => {
    expect(entries.map(([each]) => each)).toContain(path);
    const made = others.map(([name, mode, word]) => [name, newEntry(name, mode, oidOf(word), path.endsWith("/"))]);
    return entries.flatMap((entry) => (entry[0] === path ? made : [entry]));
  });

const unchecked = (bytes) => Buffer.concat([bytes, Buffer.alloc(20)]);

/** Each with what the error is to say. */
const OF_ANY_INDEX = {
  "is empty": [() => Buffer.alloc(0), /corrupt/],
  "is cut short": [(bytes) => bytes.subarray(0, 100), /checksum|corrupt/],
  "is cut short, and has no checksum": [(bytes) => unchecked(bytes.subarray(0, 100)), /corrupt/],
  "is all zeros": [(bytes) => Buffer.alloc(bytes.length), /corrupt/],
  "has a wrong checksum": [(bytes) => Buffer.concat([bytes.subarray(0, -20), Buffer.alloc(20, 1)]), /checksum/],
  "is out of order": [ofEntries((entries) => entries.toReversed()), /out of order/],
  "has an entry twice": [ofEntries((entries) => [entries[0], ...entries]), /twice/],
  "has a path that leaves the work tree": [
    ofEntries((entries, oidOf) => [["", newEntry("../out", FILE, oidOf("main:top"), false)], ...entries]),
    /no path/,
  ],
};

const OF_FOLDED_INDEX = {
  "has no entries": [ofEntries(() => []), /lacks/],
  "lacks a folded directory": [replacing("far/"), /lacks 'far\//],
  "has another tree for a folded directory": [replacing("far/", ["far/", DIRECTORY, "main:far/away"]), /'far\//],
  "has a tree that does not exist": [replacing("far/", ["far/", DIRECTORY, MISSING]), /cannot be read/],
  "lacks files of a directory that it has expanded": [
    replacing("far/", ["far/one", FILE, "main:far/one"]),
    /lacks 'far\/away\/one'/,
  ],
  "has another file in a directory that it has expanded": [
    replacing("far/", ["far/away/", DIRECTORY, "main:far/away"], ["far/one", FILE, "main:top"]),
    /changes 'far\/one'/,
  ],
  "has a directory both folded and expanded": [
    replacing("far/", ["far/", DIRECTORY, "main:far"], ["far/one", FILE, "main:far/one"]),
    /both folded and unfolded/,
  ],
  "lacks an entry of an open directory": [replacing("c/kept"), /lacks 'c\/kept'/],
  "has an entry with no object": [replacing("c/kept", ["c/kept", FILE, "0".repeat(40)]), /names no object/],
  "has an entry with a wrong mode": [replacing("c/kept", ["c/kept", 0o100600, "main:top"]), /wrong mode/],
};

/** The upstream and the stash have no `far`, which must not pass for a reason to drop it. */
const PREPARE = `
  echo kept >c/kept; git add c; git commit -qm kept; git switch -q topic; git merge -q --no-edit main
  git switch -qc bare main; git rm -qr far c/kept; git commit -qm bare; echo stashed >top; git stash -q
  git switch -q main; git branch -qu bare; ${EDITS}`;

const isWriteOfGit = ({ by, call, file }) => by === "git" && call === "rename" && file.endsWith("/private");

const picture = ({ repo }) => repo.sh("cksum .git/index; find . -name .git -prune -o -type f -exec cksum {} + | sort");

/** `strike` gets the file that Git is about to put in place. */
async function expectRefused(scene, strike, cause, isTime = isWriteOfGit) {
  await scene.ready();
  let before;
  const result = await scene.strikeAt(isTime, (step) => {
    before = picture(scene);
    return strike(scene.repo.sh("ls $PWD/.git/tgit-writes/*/private.lock").trim(), step);
  });
  expect(result.status).not.toBe(0);
  expect(result.stderr).toMatch(/^error: (git [\w-]+: )?tgit has left the index as it was.*\nhint: .*'git reset'/m);
  expect(result.stderr.match(/^error: .*/m)[0]).toMatch(cause);
  expect([picture(scene), scene.litter()]).toEqual([before, []]);
  expect(scene.sandbox.faultLogs()).toBe("");
  return result;
}

async function expectEachRefused(scene, damages, isTime) {
  const oidOf = (word) => scene.meanwhile(`git rev-parse ${word}`).trim();
  for (const [name, [damage, cause]] of Object.entries(damages)) {
    let damaged;
    const strike = (file) => fs.writeFileSync(file, (damaged = damage(fs.readFileSync(file), oidOf)));
    await expect.soft(expectRefused(scene, strike, cause, isTime), name).resolves.toBeDefined();
    expect.soft(scene.repo.sh("od -An .git/tgit-kept/index || :").trim() !== "", name).toBe(damaged.length > 0);
  }
  expect(scene.repo.run(TGIT_COMMAND, ["doctor"]).stdout).toMatch(/did not end as it should.*tgit-kept/s);
}

describe("a damaged result is refused, kept and shown by doctor", () => {
  test("at the checkpoint of a switch", async (context) => {
    const scene = await Scene.of(context, { prepare: PREPARE, args: ["switch", "topic"] });
    await expectEachRefused(scene, { ...OF_ANY_INDEX, ...OF_FOLDED_INDEX });
  });

  test("at the end of a command that writes files", async (context) => {
    const scene = await Scene.of(context, { prepare: PREPARE, args: ["cherry-pick", "-n", "topic^^"] });
    const names = ["lacks a folded directory", "lacks files of a directory that it has expanded"];
    const isLastWrite = (step) => isWriteOfGit(step) && scene.meanwhile("cat a/one") === "topic\n";
    await expectEachRefused(scene, Object.fromEntries(names.map((name) => [name, OF_FOLDED_INDEX[name]])), isLastWrite);
  });

  test("on a partial index", async (context) => {
    const scene = await Scene.of(context, { prepare: PREPARE, args: ["add", "c"] });
    await expectEachRefused(scene, {
      ...OF_ANY_INDEX,
      "lacks the entry of an edited file": [replacing("c/one"), /lacks 'c\/one'/],
      "has a folded directory": [replacing("c/one", ["c/one/", DIRECTORY, "main:far"]), /wrong mode/],
    });
  });
});

test("a hook is not lent a damaged index, and no commit is made from it", async (context) => {
  const scene = await Scene.of(context, COMMANDS["commit -a with a hook that stages"]);
  const isPausing = ({ by, call }) =>
    by === "daemon" && call === "write" && scene.meanwhile("ls .git/*/*/").includes("private.lock");
  const strike = (file) => fs.writeFileSync(file, replacing("far/")(fs.readFileSync(file)));
  await expectRefused(scene, strike, /lacks 'far\//, isPausing);
  expect([scene.whatRan()[0], scene.state()]).toEqual(["", scene.before]);
});

test.for(["add", "switch"])(
  "what a Git has written before it dies of a fault is refused: %s",
  async (name, context) => {
    const scene = await Scene.of(context, COMMANDS[name]);
    const strike = (file, { pid }) => (fs.renameSync(file, file.replace(/\.lock$/, "")), signal(pid, "SIGSEGV"));
    expect((await expectRefused(scene, strike, /died of a fault/)).signal).toBe("SIGSEGV");
  },
);

test("the command fails, and says why, though another client has taken the notice", async (context) => {
  const scene = await Scene.of(context, COMMANDS.add);
  await scene.ready();
  const onStep = (step) => {
    if (isWriteOfGit(step)) scene.meanwhile("truncate -s 100 .git/tgit-writes/*/private.lock");
    if (step.call === "rmdir") scene.meanwhile("rm -f .git/tgit-writes/notice");
  };
  const result = await scene.gate.during(onStep, () => scene.start());
  expect(result).toMatchObject({ status: 128, stderr: expect.stringMatching(/^error: .*\nhint: 'tgit doctor'/) });
});
