import type { Bytes } from "../../protocol/bytes.ts";
import { withoutLoans } from "../../protocol/git/lent-config.ts";
import { isUsersOwn, type RepositoryLocation, resolveFrom } from "../../protocol/place/repository.ts";
import { canonicalKey, type Config, type ConfigEntry, parseBoolean } from "../git/config/config.ts";
import { comesToOwnFiles, respelledVariable } from "../git/config/config-places.ts";
import { HandOff } from "../hand-off.ts";
import { stat } from "../system/disk.ts";
import { isHarmless } from "./variables.ts";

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
  check(location: RepositoryLocation): void {
    for (const [name, value] of this.#values)
      if (!isHarmless(name, value)) throw new HandOff("variable", `${name} is set`);
    this.checkConfigFiles(location);
    this.isTrue("GIT_OPTIONAL_LOCKS");
  }

  /** The first variable that chooses Git's config files, and is not spelled as the daemon's is. */
  get respelled(): string | undefined {
    return respelledVariable((name) => this.get(name));
  }

  /** Hands off unless Git would read the daemon's config files, and accept the repository as the daemon's Git does. */
  checkConfigFiles(location: RepositoryLocation): void {
    if (!comesToOwnFiles((name) => this.get(name)))
      throw new HandOff(
        "other-config",
        `${this.respelled} differs from the daemon's; stop the daemon to have it take the new value`,
      );
    if (this.get("SUDO_UID") !== process.env["SUDO_UID"] && !isUsersOwn(location))
      throw new HandOff("other-config", "the repository is another user's, and SUDO_UID differs from the daemon's");
  }

  /** Git also tries a condition on the git directory with the path by which the caller came to it. */
  checkDirectoryName(config: Config, { worktree, gitDir }: RepositoryLocation): void {
    const [named, namedGitDir] = [this.get("PWD"), this.get("GIT_DIR")];
    const isRespelled = namedGitDir !== undefined && resolveFrom(worktree, namedGitDir) !== gitDir;
    if ((!named || named === worktree) && !isRespelled) return;
    if (!config.entries.some(([key]) => key.startsWith("includeif.gitdir"))) return;
    const [there, top] = [stat(named ?? worktree), stat(worktree)];
    if (isRespelled || (there?.ino === top?.ino && there?.dev === top?.dev))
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
