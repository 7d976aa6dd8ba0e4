import fs from "node:fs";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type Bytes, fromText, fsPath, toText } from "../../protocol/bytes.ts";
import { findGit, gitCandidates } from "../../protocol/git/run-git.ts";
import { endpointOf } from "../../protocol/place/endpoint.ts";
import { enabledMarker, resolveFrom } from "../../protocol/place/repository.ts";
import { noteIfFault } from "../diagnostics/faults.ts";
import { followConfig } from "../git/config/config-reader.ts";
import type { Config } from "../git/config/config.ts";
import { settingsOf } from "../git/config/settings.ts";
import type { Derived } from "../git/derived.ts";
import { FileStamp } from "../git/file-stamp.ts";
import { identify, InstalledGit } from "../git/installed-git.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { hasMetLooseDoubleStar } from "../git/rules/shared-parses.ts";
import { HandOff } from "../hand-off.ts";
import { readBytes } from "../system/disk.ts";
import type { Environment } from "./environment.ts";
import { isReadByCommands } from "./overrides.ts";

const MAX_KNOWN_GITS = 4;
/** A single command with another Git is not worth a new first scan. */
const REFUSALS_BEFORE_RESTART = 3;
/** Bounds the restarts where two Gits cannot share a daemon, or where the next daemon does not get the client's Git. */
const RESTART_PAUSE_MS = 10 * 60_000;

/** What a daemon leaves for the next, when it makes way for a client with another Git. */
interface Succession {
  /** The `PATH` of each earlier daemon, the latest first. */
  readonly searchPaths: readonly string[];
  /** When a daemon last made way, by the identity of the client's Git. */
  readonly madeWayAt: Readonly<Record<string, number>>;
}

/**
 * The Gits that the daemon answers for: its own, and those that earlier daemons of this repository were started with.
 * It runs no program at a request's word. For a Git that it does not know it makes way once, and the daemon that the
 * client then starts knows both.
 */
export class KnownGits {
  readonly #files: RepositoryFiles;
  readonly #file: string;
  readonly #succession: Succession;
  readonly #configs = new WeakMap<InstalledGit, Derived<Config>>();
  readonly #others = new Map<string, InstalledGit>();
  #lastSearch: { key: Bytes; identity: string | undefined; tried: FileStamp[] } | undefined;
  #refused: { readonly identity: string; readonly isKnown: boolean; count: number } | undefined;

  constructor(files: RepositoryFiles) {
    this.#files = files;
    this.#file = endpointOf(files.location.gitDir).gits;
    this.#succession = readSuccession(this.#file);
  }

  /** The client's Git, or undefined if it is the daemon's own. Hands off for one that cannot be answered for. */
  async secondGitOf(environment: Environment, cwd: Bytes): Promise<InstalledGit | undefined> {
    const identity = this.#identityOn(environment.get("PATH") ?? `/usr/bin${path.delimiter}/bin`, cwd);
    if (!identity) throw new HandOff("other-git", "PATH leads to no Git");
    const { ownGit } = this.#files;
    if (ownGit.identity === identity) {
      if (this.#refused?.isKnown) this.#refused = undefined;
      return undefined;
    }
    const git = await this.#find(identity);
    if (git && (await this.#agrees(git))) return git;
    if (this.#refused?.identity !== identity) this.#refused = { identity, isKnown: git !== undefined, count: 0 };
    if (++this.#refused.count >= REFUSALS_BEFORE_RESTART && this.#leaveSuccession(identity))
      throw new HandOff("outdated", "the daemon makes way for one that knows this Git");
    throw git ? readsOtherwise() : new HandOff("other-git", "PATH leads to a Git that the daemon does not know yet");
  }

  /** Rule files are read as questions need them, so this is checked again after the answer. */
  checkSameRules(git: InstalledGit): void {
    if (!this.#matchesAlike(git)) throw readsOtherwise();
  }

  /** The search resolves links, so it is repeated only when one of the files that it tried has changed. */
  #identityOn(given: Bytes, cwd: Bytes): string | undefined {
    const [last, key] = [this.#lastSearch, `${cwd}\0${given}`];
    if (last?.key === key && last.tried.every((stamp) => stamp.isSurelyUnchanged())) return last.identity;
    const directories = given.split(path.delimiter).map((directory) => resolveFrom(cwd, directory));
    const searchPath = toText(directories.join(path.delimiter));
    const candidates = gitCandidates(searchPath);
    const stamps = candidates.map((file) => new FileStamp(fromText(file)));
    this.#lastSearch = undefined;
    const isStamped = process.platform === "linux" && stamps.every(takeStamp);
    const found = findGit(searchPath);
    const identity = found && identify(found);
    if (found && isStamped) this.#lastSearch = { key, identity, tried: stamps.slice(0, candidates.indexOf(found) + 1) };
    return identity;
  }

  async #find(identity: string): Promise<InstalledGit | undefined> {
    const earlier = this.#succession.searchPaths.flatMap((searchPath) => this.#gitOn(searchPath) ?? []);
    const started = earlier.find((git) => git.identity === identity);
    if (started) return started;
    for (const git of [this.#files.ownGit, ...earlier]) {
      const inHooks = this.#gitOn(await git.searchPathOfHooks());
      if (inHooks?.identity === identity) return inHooks;
    }
    return undefined;
  }

  #gitOn(searchPath: string): InstalledGit | undefined {
    const git = this.#others.get(searchPath);
    if ((!git || git.wasReplaced()) && findGit(searchPath))
      this.#others.set(searchPath, new InstalledGit(searchPath, this.#files.turns));
    return this.#others.get(searchPath);
  }

  /** Whether the caches, which follow the daemon's own Git, hold for this one too. Each may have its own system files. */
  async #agrees(git: InstalledGit): Promise<boolean> {
    const { location, ownGit } = this.#files;
    if (!this.#configs.has(git)) this.#configs.set(git, followConfig(git, location));
    const configs = await Promise.all([this.#configs.get(git)!.get(), this.#files.readConfig()]);
    const [theirs, ours] = [git, ownGit].map((each, at) => {
      const { compare, attributeFiles } = settingsOf(configs[at]!, each, location);
      const entries = configs[at]!.entries.filter(([key]) => isReadByCommands(key));
      return [entries, compare, (attributeFiles[0] && readBytes(attributeFiles[0])) ?? ""];
    });
    return isDeepStrictEqual(theirs, ours) && this.#matchesAlike(git);
  }

  #matchesAlike(git: InstalledGit): boolean {
    return git.has("looseDoubleStar") === this.#files.ownGit.has("looseDoubleStar") || !hasMetLooseDoubleStar();
  }

  /** False if the daemon should stay: it made way for this Git a moment ago, or no client would start the next. */
  #leaveSuccession(identity: string): boolean {
    const { location, ownGit } = this.#files;
    const recent = Object.entries(this.#succession.madeWayAt).filter(([, at]) => Date.now() - at < RESTART_PAUSE_MS);
    const isRestarted = [fsPath(enabledMarker(location)), endpointOf(location.gitDir).automatic].some(fs.existsSync);
    if (!isRestarted || recent.length >= MAX_KNOWN_GITS || recent.some(([each]) => each === identity)) return false;
    const next: Succession = {
      searchPaths: [...new Set([ownGit.searchPath, ...this.#succession.searchPaths])].slice(0, MAX_KNOWN_GITS),
      madeWayAt: Object.fromEntries([...recent, [identity, Date.now()]]),
    };
    fs.writeFileSync(this.#file, JSON.stringify(next), { mode: 0o600 });
    return true;
  }
}

/** False for a file that the daemon may not look at. */
function takeStamp(stamp: FileStamp): boolean {
  try {
    return stamp.mayHaveChanged();
  } catch (error) {
    noteIfFault(error);
    return false;
  }
}

function readsOtherwise(): HandOff {
  return new HandOff("other-git", "your Git has other system settings than the daemon's, or reads a rule otherwise");
}

function readSuccession(file: string): Succession {
  try {
    const { searchPaths, madeWayAt } = JSON.parse(fs.readFileSync(file, "utf8")) as Succession;
    return { searchPaths: searchPaths.map(String), madeWayAt: { ...madeWayAt } };
  } catch {
    // The file is missing, or holds anything but a record.
    return { searchPaths: [], madeWayAt: {} };
  }
}
