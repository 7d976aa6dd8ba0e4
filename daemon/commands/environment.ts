import path from "node:path";
import { type Bytes, fromText, toText } from "../../protocol/bytes.ts";
import { CONFIG_VARIABLES } from "../../protocol/git/config-variables.ts";
import { withoutLoans } from "../../protocol/git/lent-config.ts";
import { isUsersOwn, type RepositoryLocation, resolveFrom } from "../../protocol/place/repository.ts";
import { canonicalKey, type Config, type ConfigEntry, parseBoolean } from "../git/config/config.ts";
import type { InstalledGit } from "../git/installed-git.ts";
import { defaultWindowsHome } from "../git/config/user-files.ts";
import { HandOff } from "../hand-off.ts";
import { foldCase } from "../repo-path.ts";
import { stat } from "../system/disk.ts";
import { isHarmless } from "./variables.ts";

let ownValues: readonly (Bytes | undefined)[] | undefined;

/** On Windows, Git's shell sets `HOME` and cmd does not, but Git finds the same folder from both. */
function isSameSetting(name: string, theirs: Bytes | undefined, ours: Bytes | undefined): boolean {
  if (name !== "HOME" || process.platform !== "win32") return theirs === ours;
  const folder = (home: Bytes | undefined): Bytes => foldCase(path.resolve(home || fromText(defaultWindowsHome())));
  return folder(theirs) === folder(ours);
}

/** A client's environment. */
export class Environment {
  readonly #values = new Map<string, Bytes>();

  constructor(entries: readonly Bytes[]) {
    for (const entry of entries) {
      const equals = entry.indexOf("=");
      if (equals > 0 && !this.#values.has(entry.slice(0, equals)))
        this.#values.set(entry.slice(0, equals), entry.slice(equals + 1));
    }
  }

  get(name: string): Bytes | undefined {
    return this.#values.get(name);
  }

  isTrue(name: string): boolean {
    const value = parseBoolean(this.get(name) ?? "");
    if (value === undefined) throw new HandOff("variable", `the value of ${name} is not understood`);
    return value;
  }

  /** Hands off unless Git, run with these variables, would see what the daemon sees. */
  check(git: InstalledGit, location: RepositoryLocation, cwd: Bytes): void {
    for (const [name, value] of this.#values)
      if (!isHarmless(name, value)) throw new HandOff("variable", `${name} is set`);
    this.checkSameGit(git, location, cwd);
    this.isTrue("GIT_OPTIONAL_LOCKS");
  }

  /** Hands off unless the caller would run the daemon's Git, with its config files. */
  checkSameGit(git: InstalledGit, location: RepositoryLocation, cwd: Bytes): void {
    this.checkConfigFiles(location);
    const searchPath = this.get("PATH")
      ?.split(path.delimiter)
      .map((directory) => resolveFrom(cwd, directory));
    if (!git.isFoundOn(searchPath && toText(searchPath.join(path.delimiter)))) {
      throw new HandOff(
        "other-git",
        "PATH leads to another Git than the daemon's; stop the daemon to have it take this one",
      );
    }
  }

  /** Hands off unless Git would read the daemon's config files, and accept the repository as the daemon's Git does. */
  checkConfigFiles(location: RepositoryLocation): void {
    ownValues ??= CONFIG_VARIABLES.map((name) => process.env[name] && fromText(process.env[name]));
    const differing = CONFIG_VARIABLES.find((name, at) => !isSameSetting(name, this.get(name), ownValues![at]));
    if (differing)
      throw new HandOff(
        "other-config",
        `${differing} differs from the daemon's; stop the daemon to have it take the new value`,
      );
    if (this.get("SUDO_UID") !== process.env["SUDO_UID"] && !isUsersOwn(location))
      throw new HandOff("other-config", "the repository is another user's, and SUDO_UID differs from the daemon's");
  }

  /** Git also tries a condition on the git directory with the path by which the shell came to the work tree. */
  checkDirectoryName(config: Config, { worktree }: RepositoryLocation): void {
    const named = this.get("PWD");
    if (!named || named === worktree || !config.entries.some(([key]) => key.startsWith("includeif.gitdir"))) return;
    const [there, top] = [stat(named), stat(worktree)];
    if (there?.ino === top?.ino && there?.dev === top?.dev)
      throw new HandOff("other-config", "an includeIf.gitdir condition may match the link by which you came here");
  }

  /** Whether Git's messages would be in English, by gettext's order of variables. */
  speaksEnglish(): boolean {
    const locale = this.get("LC_ALL") || this.get("LC_MESSAGES") || this.get("LANG") || systemLocale();
    if (locale === "C" || locale === "POSIX") return true;
    return (this.get("LANGUAGE") || locale).split(":").every((language) => /^(en|C)([_.@]|$)/.test(language));
  }

  /** The settings that a parent Git, or `GIT_CONFIG_COUNT`, passes on. */
  overrides(): ConfigEntry[] {
    const entries: ConfigEntry[] = [];
    const count = this.get("GIT_CONFIG_COUNT") || "0";
    if (!/^\d{1,3}$/.test(count)) throw new HandOff("variable", "GIT_CONFIG_COUNT is not understood");
    for (let at = 0; at < Number(count); at++) {
      const [key, value] = [this.get(`GIT_CONFIG_KEY_${at}`), this.get(`GIT_CONFIG_VALUE_${at}`)];
      if (key === undefined || value === undefined)
        throw new HandOff("variable", "GIT_CONFIG_COUNT counts a missing variable");
      entries.push([canonicalKey(key), value]);
    }
    const rest = withoutLoans(this.get("GIT_CONFIG_PARAMETERS") ?? "").replace(
      /'([^'=]+)'=(?:'([^']*)')?(?: +|$)/gy,
      (_, key: string, value?: string) => {
        entries.push([canonicalKey(key), value ?? null]);
        return "";
      },
    );
    if (rest !== "") throw new HandOff("variable", "GIT_CONFIG_PARAMETERS is not understood");
    return entries;
  }
}

let windowsLocale: string | undefined;

/** What gettext takes when no variable names a locale. On macOS that is a setting which the daemon cannot see. */
function systemLocale(): string {
  if (process.platform !== "win32") return process.platform === "darwin" ? "unknown" : "C";
  return (windowsLocale ??= new Intl.DateTimeFormat().resolvedOptions().locale.replace("-", "_"));
}
