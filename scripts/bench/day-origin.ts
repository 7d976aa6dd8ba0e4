import fs from "node:fs";
import path from "node:path";
import { execute, GIT } from "../lab/workspace.ts";
import { FIXED_DATES, type Fixture, makeOnce, spread } from "./fixture.ts";

/** The most days that can be played. Each pulls two batches of commits. */
export const MAX_DAYS = 3;
const [FIRST_COMMITS, BATCH_COMMITS, FILES_PER_COMMIT] = [100, 20, 3];
const OWN_LINES = 300;
/** The share of the files that a sparse clone checks out. */
const CONE_SHARE = 1 / 4;

/** The repository that a day's clones pull from. `refs/batches/N` is `main` after the colleagues' Nth push. */
export interface Origin {
  readonly path: string;
  /** The top-level directories of a sparse clone. */
  readonly cone: readonly string[];
  /** `DIR`, and the files `A` to `D` in it. */
  readonly names: Readonly<Record<string, string>>;
}

/** The smallest top-level directories, until they hold their share. */
function coneOf({ editable }: Fixture): string[] {
  const sizes = new Map<string, number>();
  for (const [top = "", below] of editable.map((file) => file.split("/")))
    if (below) sizes.set(top, (sizes.get(top) ?? 0) + 1);
  const cone: string[] = [];
  let files = 0;
  for (const [directory, size] of [...sizes].sort((a, b) => a[1] - b[1])) {
    if (files >= editable.length * CONE_SHARE) break;
    cone.push(directory);
    files += size;
  }
  if (cone.length === 0) throw new Error("a day needs a repository that has directories");
  return cone;
}

/** The input of `git fast-import`: a commit with the day's own files, and then the colleagues' commits all over the tree. */
function history({ store, editable }: Fixture, own: readonly string[]): string {
  const data = (text: string): string => `data ${text.length}\n${text}\n`;
  const source = Array.from({ length: OWN_LINES }, (_, at) => `int value${at} = ${at};\n`).join("");
  const contents = new Map<string, string>();
  const changed = (file: string, commit: number): string => {
    const before = own.includes(file) ? source : execute(store, GIT, ["cat-file", "blob", `base:${file}`]);
    contents.set(file, `${contents.get(file) ?? before}/* ${file} ${commit} */\n`);
    return `M 644 inline ${JSON.stringify(file)}\n${data(contents.get(file)!)}`;
  };
  const commits = FIRST_COMMITS + 2 * MAX_DAYS * BATCH_COMMITS;
  const sources = editable.filter((file) => /\.[ch]$/.test(file));
  const files = spread(sources.length > 0 ? sources : editable, commits * FILES_PER_COMMIT);
  const stream: string[] = [];
  for (let commit = 0; commit <= commits; commit++) {
    const batch = (commit - FIRST_COMMITS) / BATCH_COMMITS;
    const endsBatch = Number.isInteger(batch) && batch >= 0;
    // A prime step, so that the commits of one batch lie all over the tree.
    const names = commit === 0 ? own : files.filter((_, at) => at % commits === (commit * 37) % commits);
    stream.push(
      `commit refs/heads/main\nmark :${commit + 1}\ncommitter tgit <tgit@example.invalid> ${FIXED_DATES.GIT_AUTHOR_DATE}\n`,
      data(`change ${commit}`),
      commit === 0 ? `from ${execute(store, GIT, ["rev-parse", "base"])}` : "",
      ...[...names, ...(endsBatch ? own.slice(-1) : [])].map((file) => changed(file, commit)),
      endsBatch ? `reset refs/batches/${batch}\nfrom :${commit + 1}\n` : "",
    );
  }
  return stream.join("");
}

/** Makes the origin beside the fixture's store, whose objects it borrows, or finds it there. */
export function openOrigin(fixture: Fixture): Origin {
  const cone = coneOf(fixture);
  const inCone = fixture.editable.filter((file) => cone.includes(file.split("/")[0]!));
  const directory = path.posix.dirname(spread(inCone, 1)[0]!);
  const own = Object.fromEntries(["A", "B", "C", "D"].map((name) => [name, `${directory}/bench-${name}.c`]));
  const origin = makeOnce(path.join(fixture.directory, "origin"), (draft) => {
    const format = execute(fixture.store, GIT, ["rev-parse", "--show-object-format"]).trim();
    execute(draft, GIT, ["init", "-q", "--bare", `--object-format=${format}`]);
    fs.writeFileSync(path.join(draft, "objects/info/alternates"), "../../store/objects\n");
    for (const key of ["allowFilter", "allowAnySHA1InWant"])
      execute(draft, GIT, ["config", `uploadpack.${key}`, "true"]);
    // Looking for deltas among the whole tree's files would take most of a clone's time.
    execute(draft, GIT, ["config", "pack.window", "0"]);
    execute(draft, GIT, ["fast-import", "--quiet"], { input: history(fixture, Object.values(own)) });
  });
  execute(origin, GIT, ["update-ref", "refs/heads/main", "refs/batches/0"]);
  return { path: origin, cone, names: { ...own, DIR: directory } };
}
