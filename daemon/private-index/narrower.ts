import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { type NarrowedRun, privatePath } from "../../protocol/wire/narrowed-run.ts";
import { PerGit } from "../git/asking-git.ts";
import { withBlobs } from "../git/blob-needed.ts";
import type { Config } from "../git/config/config.ts";
import { quoteConfig } from "../git/config/quote-config.ts";
import type { GitIndex } from "../git/index/git-index.ts";
import { specialEntriesOf } from "../git/index/special-entries.ts";
import { listSubtrees } from "../git/objects/tree-listings.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import type { Pathspec } from "../git/rules/pathspec.ts";
import { HandOff } from "../hand-off.ts";
import { parentOf, withoutSlash } from "../repo-path.ts";
import type { Caches } from "../status/status-cache.ts";
import { MODULES_FILE } from "../status/submodule-settings.ts";
import { Recent } from "../system/recent.ts";
import { type Setting, shieldDrivers } from "./children.ts";
import { checkKeepsDescriptors } from "./descriptor-probe.ts";
import { checkWorthwhile } from "./entry-ranges.ts";
import { OpenDirectories } from "./open-directories.ts";
import { hideClosedDirectories } from "./hidden-directories.ts";
import { isPartialClone, LocalObjects, mayFetch, NO_FETCH } from "./partial-clone.ts";
import { NarrowedEntries } from "./narrowed-entries.ts";
import { MARKER_KEY, Programs, type Variables } from "./programs.ts";
import { Tickets } from "./tickets.ts";

const MAX_KEPT_INDEXES = 4;

/** What a narrowed index cannot tell Git, or must not make it do. */
const SETTINGS: readonly Setting[] = [
  ["core.fsmonitor", ""],
  ["core.untrackedcache", "false"],
];

/** What a command needs of the index. */
export interface Narrowing {
  readonly caches: Caches;
  /** The command's word and arguments. */
  readonly args: readonly Bytes[];
  /** The entries that Git is to look at. */
  readonly paths: readonly RepoPath[];
  /**
   * For a command that compares the index with a tree: that tree, and the paths at which the two differ. Either `args`
   * name the tree by its id, or `head` is the stamp that HEAD had before the tree was read from it.
   */
  readonly against?: { readonly tree: string; readonly paths: readonly RepoPath[]; readonly head: string | undefined };
  /** For a command that also searches for untracked files: where. */
  readonly untracked?: Pathspec | undefined;
  /** Git is to take the index for a sparse one, although it has no entry for a directory. */
  readonly seemsSparse?: boolean;
  /** The command reads no file through a filter or driver. */
  readonly runsNoDriver?: boolean;
  /** The command reads commits of its own choosing, so it may come to other paths and objects than these. */
  readonly readsHistory?: boolean;
}

/** The client's side of a command. */
export interface Caller {
  readonly globalArgs: readonly Bytes[];
  readonly variables: Variables;
  readonly config: Config;
  readonly pager: Bytes | undefined;
  readonly stdoutIsTerminal: boolean;
}

/** Turns a command into a run of Git on an index that holds only the entries which matter to it. */
export class Narrower {
  readonly tickets: Tickets;
  readonly #files: RepositoryFiles;
  readonly #objects: LocalObjects;
  readonly #encoded = new WeakMap<GitIndex, Recent<Bytes>>();
  readonly #probes = new PerGit(() => checkKeepsDescriptors(this.#files));

  constructor(files: RepositoryFiles) {
    this.#files = files;
    this.tickets = new Tickets(files.location);
    this.#objects = new LocalObjects(files);
  }

  async narrow(asked: Narrowing, caller: Caller): Promise<NarrowedRun> {
    await this.#probes.of(this.#files.git);
    const narrowing = await this.#withoutSparseIndex(asked);
    const { caches, args, against, untracked, seemsSparse = false } = narrowing;
    const { index } = caches.snapshot;
    const paths = [...new Set([...narrowing.paths, ...(against?.paths ?? [])])];
    checkWorthwhile(paths.length, index);
    const { env, settings } = await this.#shield(narrowing, paths, caller);

    let opened: OpenDirectories | undefined;
    const openedDirectories = (): OpenDirectories => (opened ??= openAbove(index, against?.paths ?? []));
    const excludes =
      untracked && (await withBlobs(() => hideClosedDirectories(openedDirectories(), untracked, caches)));
    const key = [seemsSparse, against?.tree, against?.paths.join("\0"), paths.join("\0"), opened?.paths.join("\0")];
    const encoded = this.#encoded.get(index) ?? new Recent(MAX_KEPT_INDEXES);
    this.#encoded.set(index, encoded);
    const files = [
      encoded.get(key.join("\0\0")) ??
        encoded.set(
          key.join("\0\0"),
          await this.#encode(index, paths, seemsSparse, against && [against.tree, openedDirectories()]),
        ),
    ];

    if (excludes !== undefined) settings.push(["core.excludesfile", this.tickets.provideExcludes(excludes)]);
    // A patch also goes into a submodule that only a commit has, where this repository's drivers must not apply.
    const patchesSubmodules = args.includes("--submodule=diff") || caller.config.raw("diff.submodule") === "diff";
    const entersSubmodules =
      (index.hasGitlinks && paths.some((path) => index.isGitlink(path))) ||
      (patchesSubmodules && settings.some(([key]) => key.startsWith("diff.")));
    const given = entersSubmodules ? [this.#confine(settings, files)] : settings;
    const options = ["-c", MARKER_KEY, ...given.flatMap((setting) => ["-c", setting.join("=")])];
    const ticket = against?.head && this.tickets.issue(against.head);
    return { timestamp: index.timestamp, env, args: [...caller.globalArgs, ...options, ...args], files, ticket };
  }

  /** A comparison with a tree needs the files of each sparse directory in which the two differ. */
  async #withoutSparseIndex(narrowing: Narrowing): Promise<Narrowing> {
    const { caches, against } = narrowing;
    const { index } = caches.snapshot;
    if (!against || !index.isSparse) return narrowing;
    if (narrowing.paths.some((path) => path.endsWith("/")) || against.paths.some((path) => path.endsWith("/")))
      throw new HandOff("sparse-index", "every file of a sparse directory has a say");
    const wanted = new Set(against.paths.map((path) => index.sparseEntryAbove(path)));
    const snapshot = await this.#files.expanded(caches.snapshot, (directory) => wanted.has(directory));
    // The caches know only of the attribute files that have entries, and so would overlook a driver.
    const hiddenRules =
      specialEntriesOf(snapshot.index).attributeFiles.length - specialEntriesOf(index).attributeFiles.length;
    if (hiddenRules > 0) throw new HandOff("rule-file", "a sparse directory has attributes");
    return { ...narrowing, caches: { ...caches, snapshot } };
  }

  /** The variables and settings that keep Git's children from the private index; see `children.ts`. */
  async #shield(
    { caches, args, against, runsNoDriver, readsHistory, seemsSparse = false }: Narrowing,
    paths: readonly RepoPath[],
    { variables, config, pager, stdoutIsTerminal }: Caller,
  ): Promise<{ env: Bytes[]; settings: Setting[] }> {
    if (args[1] === "--help") throw new HandOff("usage", "Git shows its manual");
    const env: Record<string, Bytes> = { GIT_INDEX_FILE: privatePath(0) };
    const settings: Setting[] = [...SETTINGS, ["index.sparse", String(seemsSparse)]];
    if (isPartialClone(config)) {
      if (readsHistory || config.raw("mailmap.blob") !== undefined) throw mayFetch();
      await this.#objects.check(caches.snapshot.index, paths, against);
      Object.assign(env, NO_FETCH);
    }
    if (stdoutIsTerminal) env["GIT_PAGER"] = "cat";
    if (stdoutIsTerminal && against?.head) {
      if (pager !== undefined) throw new HandOff("pager", "HEAD may move while the pager runs");
      // The client holds the output back. Git colours it and lays it out as for a terminal if it believes in a pager.
      env["GIT_PAGER_IN_USE"] = "true";
      settings.push(["color.pager", "true"]);
    }
    const commands = Object.entries({ GIT_PAGER: pager, GIT_EXTERNAL_DIFF: variables.get("GIT_EXTERNAL_DIFF") });
    const given = commands.filter((entry): entry is [string, Bytes] => !!entry[1]);
    const changed = new Set([...Object.keys(env), ...given.map(([name]) => name)]);
    const programs = new Programs(variables, this.#files.location.worktree, [...changed]);
    for (const [name, command] of given) {
      const wrapped = programs.wrap(command, name !== "GIT_PAGER");
      if (wrapped === undefined) throw new HandOff("driver", `the program '${command}' cannot be found`);
      env[name] = wrapped;
    }
    const reached = runsNoDriver ? [] : readsHistory ? undefined : paths;
    settings.push(...(await withBlobs(() => shieldDrivers(reached, { config, caches, programs }))));
    return { env: Object.entries(env).map((entry) => entry.join("=")), settings };
  }

  async #encode(
    index: GitIndex,
    paths: readonly RepoPath[],
    seemsSparse: boolean,
    against?: [tree: string, opened: OpenDirectories],
  ): Promise<Bytes> {
    const entries = new NarrowedEntries(index, seemsSparse);
    for (const path of paths) entries.keep(path);
    // Git reads these from the index where the work tree lacks them.
    for (const at of [...specialEntriesOf(index).attributeFiles, index.find(MODULES_FILE)]) entries.fill(at);
    if (!against) return entries.encode();
    const [tree, opened] = against;
    const { objects } = this.#files;
    objects.renewIfStale();
    const trees = opened.fill(entries, await listSubtrees(objects, tree, opened.paths));
    checkWorthwhile(entries.count, index);
    return entries.encode(trees);
  }

  /** Git passes `-c` on to the Git that it runs in a submodule. An include on a condition holds here alone. */
  #confine(settings: readonly Setting[], files: Bytes[]): Setting {
    // Elsewhere a descriptor's name leads to its own offset, and Git reads the config more than once.
    if (process.platform !== "linux") throw new HandOff("submodule", "a submodule has changed");
    const lines = settings.map(([key, value]) => {
      const [, section, subsection, name] = /^([^.]+)\.(?:(.*)\.)?([^.]+)$/s.exec(key)!;
      return `[${section}${subsection === undefined ? "" : ` ${quoteConfig(subsection)}`}]\n${name} = ${quoteConfig(value)}\n`;
    });
    const pattern = this.#files.location.gitDir.replace(/[^\w./-]/g, "?");
    return [`includeIf.gitdir:${pattern}.path`, privatePath(files.push(lines.join("")) - 1)];
  }
}

function openAbove(index: GitIndex, staged: readonly RepoPath[]): OpenDirectories {
  const opened = new OpenDirectories(index);
  for (const path of staged) opened.open(parentOf(withoutSlash(path)));
  return opened;
}
