import fs from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { InotifyBackend } from "../../../daemon/backend/inotify/inotify-backend.ts";
import { PollingBackend } from "../../../daemon/backend/polling.ts";
import { WINDOWS_SOURCE } from "../../../daemon/backend/streams/directory-changes.ts";
import { fsEventsSource } from "../../../daemon/backend/streams/fs-events.ts";
import { librarySource } from "../../../daemon/backend/streams/library-streams.ts";
import { StreamBackend } from "../../../daemon/backend/streams/stream-backend.ts";
import { fromText } from "../../../protocol/bytes.ts";
import { CAN_IMITATE, doubledCoreServices } from "../../support/mac-sandbox.ts";
import { Repository, Sandbox, until } from "../../support/sandbox.ts";
import { ObservedBackend } from "./observed-backend.ts";

const linux = process.platform === "linux";
const windows = process.platform === "win32";

/** What each backend promises beyond the common part. docs/internals/backends.md has the same table. */
const BACKENDS = [
  {
    name: "inotify",
    create: (options) => new InotifyBackend(options),
    runs: linux,
    claims: ["fresh", "cookies", "modes", "bytes", "skips"],
  },
  {
    name: "fsevents",
    create: (options) => new StreamBackend(options, fsEventsSource(linux ? doubledCoreServices : undefined)),
    runs: process.platform === "darwin" || CAN_IMITATE,
    claims: ["fresh", "cookies", "modes"],
  },
  {
    name: "windows",
    create: (options) => new StreamBackend(options, WINDOWS_SOURCE),
    runs: windows,
    claims: ["fresh", "cookies"],
  },
  {
    name: "parcel",
    create: (options) => new StreamBackend(options, librarySource()),
    runs: true,
    claims: ["cookies", ...(linux ? ["bytes"] : ["fresh"]), ...(windows ? [] : ["modes"])],
  },
  { name: "polling", create: (options) => new PollingBackend(options), runs: true, claims: ["skips"] },
];

const FILES = { top: "1", "a/b/c/deep": "1", "a/one": "1", "x/b/c/deep": "1", "x/two": "1" };

describe.each(BACKENDS.filter(({ runs }) => runs))("the $name backend", ({ name, create, claims }) => {
  const claimed = (claim) => claims.includes(claim);

  async function observe(repo = new Sandbox().repository(FILES), wants) {
    const seen = await new ObservedBackend(create, repo, wants).start();
    const move = (from, to) => fs.renameSync(path.resolve(repo.path, from), path.resolve(repo.path, to));
    const remove = (file) => fs.rmSync(path.join(repo.path, file), { recursive: true });
    return { repo, seen, move, remove };
  }

  /** After directories have changed, the backend must be watching `files` themselves. */
  async function expectWatched({ repo, seen }, files) {
    expect(await seen.missed(files, { exactly: !claimed("cookies") })).toEqual([]);
    if (claimed("cookies")) await seen.catchUp();
    seen.forget();
    for (const file of files) repo.write(file, "edited afterwards");
    expect(await seen.missed(files, { exactly: true })).toEqual([]);
  }

  test("says what it is and whether it proves freshness", async () => {
    const { seen } = await observe();
    expect(seen.backend).toMatchObject({ name, provesFreshness: claimed("fresh") });
    expect(seen.backend.coverage()).toMatchObject({ blind: new Set(), problems: [] });
  });

  test("reports edits, new files and removals made as soon as it has started, and no rescan", async () => {
    const repo = new Sandbox().repository(FILES);
    const seen = new ObservedBackend(create, repo);
    await seen.backend.start();
    repo.write("a/b/c/deep", "edited");
    repo.write("a/new");
    fs.unlinkSync(repo.file("top"));
    expect(await seen.missed(["a/b/c/deep", "a/new", "top"], { exactly: true })).toEqual([]);
    expect(seen.of("lost")).toEqual([]);
  });

  test("reports both names of a renamed file, and a file replaced by one of the same size and time", async () => {
    const repo = new Sandbox().repository({ ...FILES, spare: "2" });
    for (const file of ["spare", "a/one"]) fs.utimesSync(repo.file(file), 2e9, 1e9);
    const { seen, move } = await observe(repo);
    move("top", "renamed");
    // Polling tells the two apart by their inodes, which it does not trust on Windows.
    const replaced = windows && !claimed("cookies") ? [] : ["a/one"];
    move("spare", "a/one");
    expect(await seen.missed(["top", "renamed", "spare", ...replaced], { exactly: true })).toEqual([]);
  });

  test("reports unusual names as their bytes", async () => {
    const { repo, seen } = await observe();
    const portable = ["caf\u00e9", "nai\u0308ve", "\u{1f600}", "-dash", "two words", "[x]", "backup~"];
    const names = [...portable, ...(windows ? [] : ["new\nline", '"quoted"', "*"])].map((text) => fromText(text));
    for (const file of names) repo.write(`a/${file}`);
    expect(
      await seen.missed(
        names.map((file) => `a/${file}`),
        { exactly: true },
      ),
    ).toEqual([]);
  });

  test.runIf(claimed("bytes"))("covers a name that is not UTF-8", async () => {
    const { repo, seen } = await observe();
    repo.write("a/\xff");
    expect(await seen.missed(["a/\xff"])).toEqual([]);
    expect(seen.of("lost")).toEqual([]);
  });

  test.runIf(claimed("modes"))("reports a change of mode that follows an edit", async () => {
    const { repo, seen } = await observe();
    repo.write("top", "edited");
    await seen.catchUp();
    seen.forget();
    fs.chmodSync(repo.file("top"), 0o755);
    expect(await seen.missed(["top"], { exactly: true })).toEqual([]);
  });

  test.runIf(claimed("fresh"))("reports a file that is replaced and removed at once", async () => {
    const { repo, seen, move, remove } = await observe();
    repo.write("spare");
    move("spare", "top");
    remove("top");
    expect(await seen.missed(["top"], { exactly: true })).toEqual([]);
  });

  test.runIf(claimed("fresh"))("reports each write before the cookie that follows it", async () => {
    const { repo, seen } = await observe();
    for (let round = 0; round < 30; round++) {
      seen.forget();
      repo.write(`a/b/${round}`);
      expect(await seen.missed([`a/b/${round}`], { exactly: true })).toEqual([]);
    }
  });

  test("follows a deep tree that is renamed", async () => {
    const observed = await observe();
    observed.move("a", "renamed");
    expect(await observed.seen.missed(["a/b/c/deep"])).toEqual([]);
    await expectWatched(observed, ["renamed/b/c/deep"]);
  });

  test("follows two trees that are swapped through a third name", async () => {
    const observed = await observe();
    observed.move("a", "third");
    observed.move("x", "a");
    observed.move("third", "x");
    await expectWatched(observed, ["a/b/c/deep", "a/two", "x/b/c/deep", "x/one"]);
  });

  test("watches a tree that is moved in from outside", async () => {
    const observed = await observe();
    observed.repo.write("../outside/file");
    observed.repo.write("../outside/below/file");
    observed.move("../outside", "inside");
    await expectWatched(observed, ["inside/file", "inside/below/file"]);
  });

  test("reports a tree that is moved out, edited there and moved back", async () => {
    const observed = await observe();
    observed.move("a", "../away");
    observed.repo.write("../away/b/c/deep", "edited outside");
    observed.move("../away", "a");
    await expectWatched(observed, ["a/b/c/deep"]);
  });

  test("watches a directory that is removed and made again", async () => {
    const observed = await observe();
    observed.remove("a");
    observed.repo.write("a/b/c/deep", "made again");
    await expectWatched(observed, ["a/b/c/deep"]);
  });

  test("watches a directory that replaces a file, and a file that replaces a directory", async () => {
    const observed = await observe();
    observed.remove("top");
    observed.repo.write("top/below/file");
    observed.remove("x");
    observed.repo.write("x");
    expect(await observed.seen.missed(["top", "x/two", "x/b/c/deep"])).toEqual([]);
    await expectWatched(observed, ["top/below/file", "x"]);
  });

  test("watches 40 trees that are made in a rush", async () => {
    const observed = await observe();
    const files = Array.from({ length: 40 }, (_, index) => `rush${index}/b/c/file`);
    for (const file of files) observed.repo.write(file);
    await expectWatched(observed, files);
  });

  test.skipIf(windows)("reports a retargeted link and a directory replaced by one, and follows neither", async () => {
    const repo = new Sandbox().repository(FILES);
    repo.write("../outside/file");
    fs.symlinkSync("top", repo.file("link"));
    const { seen, remove } = await observe(repo);
    remove("link");
    fs.symlinkSync("a/one", repo.file("link"));
    remove("x");
    fs.symlinkSync("../outside", repo.file("x"));
    expect(await seen.missed(["link", "x/two", "x"])).toEqual([]);
    repo.write("../outside/file", "edited");
    repo.write("last");
    expect(await seen.missed(["last"], { exactly: true })).toEqual([]);
    expect(seen.of("changed")).not.toContain("x/file");
  });

  test("reports nothing from the git directory, but hints that it changed", async () => {
    const { repo, seen } = await observe();
    repo.git("commit", "-q", "--allow-empty", "-m", "empty");
    repo.git("update-index", "--force-write-index");
    await until(() => seen.gitDirHints > 0, "a hint");
    repo.write("last");
    expect(await seen.missed(["last"], { exactly: true })).toEqual([]);
    expect(seen.of("changed").filter((file) => !file.startsWith("last"))).toEqual([]);
  });

  test("reports a nested repository when it is unmade, and nothing from inside its .git", async () => {
    const repo = new Sandbox().repository(FILES);
    repo.git("init", "-q", "a/b");
    const { seen, remove } = await observe(repo);
    repo.write("a/b/.git/config", "");
    repo.write("a/b/.git/refs/heads/other");
    remove("a/b/.git/HEAD");
    expect(await seen.missed(["a/b/"], { exactly: true })).toEqual([]);
    expect(new Set(seen.of("changed"))).toEqual(new Set(["a/b/"]));
  });

  test("watches a linked worktree, whose git directory is elsewhere", async () => {
    const main = new Sandbox().repository(FILES);
    main.git("worktree", "add", "-q", "../linked");
    const { repo, seen } = await observe(new Repository(main.sandbox, path.join(main.path, "../linked")));
    main.write("top", "not in this work tree");
    repo.write("a/one", "edited");
    expect(await seen.missed(["a/one"], { exactly: true })).toEqual([]);
    if (claimed("cookies")) await seen.catchUp();
    repo.git("add", "a/one");
    await until(() => seen.gitDirHints > 0, "a hint");
    expect(seen.of("changed").filter((file) => !file.startsWith("a/one"))).toEqual([]);
  });

  test("watches a work tree whose path looks like a glob", async () => {
    const { repo, seen } = await observe(new Sandbox().repository(FILES, { name: "r\u00e9po [1] {a,b} (c)" }));
    repo.write("a/one", "edited");
    expect(await seen.missed(["a/one"], { exactly: true })).toEqual([]);
  });

  test.runIf(claimed("cookies"))("sees cookies again once their directory is made again", async () => {
    const { seen, remove } = await observe();
    remove(".git/fsmonitor--daemon");
    fs.mkdirSync(seen.cookieDirectory, { recursive: true });
    await seen.backend.rewatchCookies();
    await seen.catchUp();
    expect(seen.of("changed")).toEqual([]);
  });

  test.runIf(claimed("skips"))("leaves out an unwanted tree, and takes it up once it is wanted", async () => {
    const unwanted = new Set(["a/b"]);
    const observed = await observe(undefined, (directory) => !unwanted.has(directory));
    const { backend } = observed.seen;
    expect([...backend.coverage().skipped]).toEqual(["a/b"]);
    const { watches } = backend.coverage();
    unwanted.clear();
    backend.rescope();
    await until(() => backend.coverage().watches === watches + 2, "two more watches");
    expect([...backend.coverage().skipped]).toEqual([]);
    observed.repo.write("a/b/c/deep", "edited");
    await expectWatched(observed, ["a/b/c/deep"]);
  });

  test.runIf(claimed("skips"))("gives up a tree that is no longer wanted", async () => {
    const unwanted = new Set();
    const { seen } = await observe(undefined, (directory) => !unwanted.has(directory));
    const { watches } = seen.backend.coverage();
    unwanted.add("a/b");
    seen.backend.rescope("a");
    expect(seen.backend.coverage()).toMatchObject({ watches: watches - 2, skipped: new Set(["a/b"]) });
  });

  test("hints that the root changed when the repository is deleted", async () => {
    const { repo, seen } = await observe();
    for (const entry of fs.readdirSync(repo.path)) fs.rmSync(path.join(repo.path, entry), { recursive: true });
    await until(() => seen.rootHints > 0, "a hint");
    expect(seen.of("changed")).not.toContain("/");
  });

  test("reports nothing once it is closed", async () => {
    const { repo, seen } = await observe();
    await seen.backend.close();
    const { seen: witness } = await observe(repo);
    repo.write("top", "edited");
    expect(await witness.missed(["top"], { exactly: true })).toEqual([]);
    expect(seen.reports).toEqual([]);
  });
});
