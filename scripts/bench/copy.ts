import fs from "node:fs";
import path from "node:path";
import { fromText } from "../../protocol/bytes.ts";
import { findRepository, type RepositoryLocation } from "../../protocol/place/repository.ts";
import { outlastRaciness } from "../lab/sample-repository.ts";
import { execute, GIT, SCANNING } from "../lab/workspace.ts";
import { type Fixture, SUBMODULE, type Variant } from "./fixture.ts";

/** What the simulated builds write, and each copy ignores. */
export const BUILD_SUFFIX = ".bench-object";

const LEFT_BY_INTERRUPTION = [
  "index.lock",
  "rebase-merge",
  "rebase-apply",
  "BISECT_LOG",
  "BISECT_START",
  "hooks",
  "info/sparse-checkout",
];

/** Any time well before the index was written, so that a restored file is not racy. */
const LONG_AGO = new Date("2020-01-01");

/** One contender's own work tree and index. */
export class Copy {
  readonly fixture: Fixture;
  readonly worktree: string;
  /** The Git that writes this copy's index. */
  readonly gitProgram: string;
  readonly #originals = new Map<string, Buffer>();
  /** Exists while the copy is known to equal `base`, and is not in use. */
  readonly #tidyMark: string;

  constructor(fixture: Fixture, name: string, gitProgram: string) {
    this.fixture = fixture;
    this.worktree = path.join(fixture.directory, name);
    this.gitProgram = gitProgram;
    this.#tidyMark = this.file(".git/bench-tidy");
  }

  get location(): RepositoryLocation {
    return findRepository(fromText(this.worktree));
  }

  file(name: string): string {
    return path.join(this.worktree, name);
  }

  git(...args: string[]): string {
    return execute(this.worktree, this.gitProgram, args);
  }

  /** Checks the copy out, or repairs what an interrupted run left. No monitor is involved. */
  async layOut(): Promise<void> {
    if (fs.existsSync(this.#tidyMark)) return;
    console.error(`Laying out ${this.worktree}`);
    fs.mkdirSync(this.worktree, { recursive: true });
    const git = (...args: string[]): string => execute(this.worktree, GIT, [...SCANNING, ...args]);
    const fromStore = (...args: string[]): string => execute(this.fixture.store, GIT, ["rev-parse", ...args]).trim();
    git("init", "-q", `--object-format=${fromStore("--show-object-format")}`);
    for (const left of LEFT_BY_INTERRUPTION) fs.rmSync(this.file(`.git/${left}`), { recursive: true, force: true });
    git("symbolic-ref", "HEAD", "refs/heads/main");
    // While the objects that these refs name are still there.
    this.forgetWork();
    git("update-ref", "-d", "refs/heads/main");
    this.#linkObjects();
    fs.mkdirSync(this.file(".git/info"), { recursive: true });
    fs.writeFileSync(this.file(".git/info/exclude"), `*${BUILD_SUFFIX}\n`);
    git("fetch", "-q", "--no-recurse-submodules", this.fixture.store, "+refs/tags/*:refs/tags/*");
    git("-c", "checkout.workers=0", "reset", "-q", "--hard", "base");
    git("clean", "-qffdx");
    await outlastRaciness();
    git("update-index", "-q", "--refresh", "--force-write-index");
    this.markTidy(true);
  }

  /** As a local clone has them. With borrowed objects, Git would look for each in two places. */
  #linkObjects(): void {
    const [from, to] = [path.join(this.fixture.store, "objects"), this.file(".git/objects")];
    fs.rmSync(to, { recursive: true, force: true });
    for (const name of fs.readdirSync(from, { recursive: true, encoding: "utf8" })) {
      if (fs.statSync(path.join(from, name)).isDirectory()) fs.mkdirSync(path.join(to, name), { recursive: true });
      else fs.linkSync(path.join(from, name), path.join(to, name));
    }
  }

  /** Removes the remote, the stash and all branches but `main`. */
  forgetWork(): void {
    if (this.git("remote") !== "") this.git("remote", "remove", "origin");
    const refs = this.git("for-each-ref", "--format=delete %(refname)", "refs/heads", "refs/stash", "refs/bisect");
    const input = refs.replace("delete refs/heads/main\n", "");
    execute(this.worktree, GIT, ["update-ref", "--stdin"], { input });
  }

  markTidy(tidy: boolean): void {
    if (tidy) fs.writeFileSync(this.#tidyMark, "");
    else fs.rmSync(this.#tidyMark, { force: true });
  }

  edit(name: string): void {
    if (!this.#originals.has(name)) this.#originals.set(name, fs.readFileSync(this.file(name)));
    fs.appendFileSync(this.file(name), "edited\n");
  }

  undoEdits(): void {
    for (const [name, content] of this.#originals) {
      fs.writeFileSync(this.file(name), content);
      fs.utimesSync(this.file(name), LONG_AGO, LONG_AGO);
    }
    this.#originals.clear();
  }

  /** Leaves untracked files alone, except the submodule's. */
  moveTo(commit: Variant | "base"): void {
    this.undoEdits();
    fs.rmSync(this.file(SUBMODULE), { recursive: true, force: true });
    this.git("reset", "-q", "--hard", commit);
    if (commit === "submodule") this.git("clone", "-q", path.join(this.fixture.store, SUBMODULE), SUBMODULE);
  }

  /** The first status stores the monitor's token and refreshes the index; the second, the untracked cache. */
  settle(): void {
    for (let run = 0; run < 2; run++) this.git("status", "--porcelain");
  }
}

/** Brings copies to a commit, with an index that has no racy entry. */
export async function resetCopies(copies: readonly Copy[], commit: Variant | "base" = "base"): Promise<void> {
  for (const copy of copies) copy.moveTo(commit);
  await outlastRaciness();
  for (const copy of copies) {
    if (commit === "submodule") copy.git("-C", SUBMODULE, "status", "--porcelain");
    copy.settle();
  }
}
