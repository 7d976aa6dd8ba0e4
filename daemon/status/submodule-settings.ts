import { type Bytes, type RepoPath, splitRecords } from "../../protocol/bytes.ts";
import { type Config, type ConfigEntry, parseBoolean, parseEntry } from "../git/config/config.ts";
import { Derived } from "../git/derived.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { lstat } from "../system/disk.ts";
import { HandOff } from "../hand-off.ts";

export const MODULES_FILE = ".gitmodules";

const IGNORE_MODES = ["none", "untracked", "dirty", "all"] as const;
/** How much of a submodule's state status leaves out. */
export type SubmoduleIgnore = (typeof IGNORE_MODES)[number];

export function parseSubmoduleIgnore(value: Bytes | null): SubmoduleIgnore {
  const mode = IGNORE_MODES.find((known) => known === value);
  if (!mode) throw new HandOff("submodule", `'${value ?? ""}' is no way to ignore submodules`);
  return mode;
}

/** From `.gitmodules`, by path. Undefined if there is no such file. */
export type DeclaredSubmodules =
  ReadonlyMap<RepoPath, { readonly name: Bytes; readonly ignore?: Bytes | null }> | undefined;

export function followDeclaredSubmodules({ git, location }: RepositoryFiles): Derived<DeclaredSubmodules> {
  const sources = [`${location.worktree}/${MODULES_FILE}`];
  return new Derived<DeclaredSubmodules>(
    async () => {
      if (!lstat(sources[0]!)) return { value: undefined, sources };
      const entries = splitRecords(await git.output(location, ["config", "--list", "-z", "--file", MODULES_FILE])).map(
        parseEntry,
      );
      const odd = entries.find((entry) => !isPlainSetting(entry));
      if (odd) throw new HandOff("submodule", `Git may complain of ${odd[0]} in .gitmodules`);
      const values = new Map(entries);
      const value = new Map();
      for (const [key, path] of values) {
        const name = /^submodule\.(.*)\.path$/s.exec(key)?.[1];
        if (name !== undefined && value.has(path))
          throw new HandOff("submodule", `two submodules have the path '${path}'`);
        if (name !== undefined) value.set(path, { name, ignore: values.get(`submodule.${name}.ignore`) });
      }
      return { value, sources };
    },
    () => sources,
  );
}

/** Git checks every setting as it reads the file, even those that the command has no use for. */
function isPlainSetting([key, value]: ConfigEntry): boolean {
  const [, name, item] = /^submodule\.(.*)\.([^.]+)$/s.exec(key) ?? [];
  if (name === undefined) return true;
  if (name === "" || /(^|[/\\])\.\.([/\\]|$)/.test(name)) return false;
  if (item === "shallow") return parseBoolean(value) !== undefined;
  if (item === "fetchrecursesubmodules") return value === "on-demand" || parseBoolean(value) !== undefined;
  if (item === "update") return /^(checkout|rebase|merge|none)$/.test(value ?? "");
  if (item === "ignore") return IGNORE_MODES.some((mode) => mode === value);
  return value !== null && !value.startsWith("-");
}

export function configuredIgnore(
  path: RepoPath,
  declared: DeclaredSubmodules,
  config: Config,
): SubmoduleIgnore | undefined {
  const submodule = declared?.get(path);
  const value = submodule && (config.raw(`submodule.${submodule.name}.ignore`) ?? submodule.ignore);
  return value === undefined ? undefined : parseSubmoduleIgnore(value);
}
