import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type Bytes, fromText, splitRecords } from "../../../protocol/bytes.ts";
import { gitHas } from "../../../protocol/git/versions.ts";
import { type RepositoryLocation, resolveFrom } from "../../../protocol/place/repository.ts";
import { Config, type ConfigEntry, expandPath, parseEntry } from "./config.ts";
import { appDataFile, appDataSettings, homeDirectory, RULE_FILE_SETTINGS, userFile } from "./user-files.ts";
import { type Derivation, Derived } from "../derived.ts";
import type { InstalledGit } from "../installed-git.ts";

/** A repository's settings as Git itself lists them, so includes and conditions mean what they mean to Git. */
export function followConfig(git: InstalledGit, location: RepositoryLocation): Derived<Config> {
  let last: Config | undefined;
  return new Derived(
    async () => {
      const { value, sources } = await readConfig(git, location);
      // Much is kept for as long as the config is the same object.
      if (!last || !isDeepStrictEqual(last.entries, value.entries)) last = value;
      return { value: last, sources };
    },
    () => standardFiles(git, location),
  );
}

async function readConfig(git: InstalledGit, location: RepositoryLocation): Promise<Derivation<Config>> {
  const [listing] = await Promise.all([
    git.output(location, ["config", "--list", "-z", "--show-origin"]),
    // `git config` lists what it can even where Git refuses the repository, as for safe.directory.
    git.output(location, ["rev-parse", "--git-dir"]),
    git.describe(),
  ]);
  const records = splitRecords(listing);
  const entries: ConfigEntry[] = readsAppData(git) ? appDataSettings() : [];
  const sources = new Set(standardFiles(git, location));
  for (let at = 0; at + 1 < records.length; at += 2) {
    if (!records[at]!.startsWith("file:")) continue;
    const origin = resolveFrom(location.worktree, records[at]!.slice("file:".length));
    const [key, value] = parseEntry(records[at + 1]!);
    entries.push([key, value]);
    sources.add(origin);
    if (value && /^include(if\..*)?\.path$/s.test(key))
      sources.add(resolveFrom(path.dirname(origin), expandPath(value)));
    if (key.startsWith("includeif.onbranch:")) {
      sources.add(`${location.gitDir}/HEAD`).add(`${location.gitDir}/reftable/tables.list`);
    }
  }
  return { value: new Config(entries), sources: [...sources] };
}

function readsAppData({ version }: InstalledGit): boolean {
  return /\.(windows|vfs)\./.test(version) && gitHas(version, "appDataFolder");
}

function standardFiles(git: InstalledGit, { worktree, gitDir, commonDir }: RepositoryLocation): Bytes[] {
  const chosen = (name: string): Bytes | undefined =>
    process.env[name] && resolveFrom(worktree, fromText(process.env[name]));
  const home = homeDirectory();
  const global = chosen("GIT_CONFIG_GLOBAL");
  return [
    chosen("GIT_CONFIG_SYSTEM") ?? `${git.systemDirectory}/gitconfig`,
    ...(global === undefined ? [userFile("config"), home && `${home}/.gitconfig`] : [global]),
    ...["config", ...Object.values(RULE_FILE_SETTINGS)].map(appDataFile),
    `${commonDir}/config`,
    `${gitDir}/config.worktree`,
  ].filter((file): file is Bytes => !!file);
}
