import type { Bytes } from "../../../protocol/bytes.ts";
import { realPath, type RepositoryLocation, resolveFrom } from "../../../protocol/place/repository.ts";
import { HandOff } from "../../hand-off.ts";
import { type Config, parseBoolean } from "./config.ts";
import { appDataFile, RULE_FILE_SETTINGS, userFile } from "./user-files.ts";
import { stat } from "../../system/disk.ts";
import type { InstalledGit } from "../installed-git.ts";
import type { PatternDialect } from "../rules/path-pattern.ts";

const KNOWN_EXTENSIONS = [
  "noop",
  "noop-v1",
  "objectformat",
  "partialclone",
  "preciousobjects",
  "refstorage",
  "relativeworktrees",
  "worktreeconfig",
];

/** How Git compares a file with its index entry. */
export interface CompareSettings {
  readonly fileMode: boolean;
  readonly symlinks: boolean;
  readonly trustCtime: boolean;
  /** False for `core.checkStat=minimal`. */
  readonly checkStat: boolean;
  /** A skip-worktree file that exists after all counts as an ordinary one. */
  readonly findsSkippedFiles: boolean;
  readonly ignoreCase: boolean;
}

/** What the caches depend on in a repository's config. */
export interface Settings {
  readonly hashLength: number;
  readonly compare: CompareSettings;
  readonly dialect: PatternDialect;
  readonly autoCrlf: boolean;
  readonly sparseCheckout: boolean;
  readonly sparseIndex: boolean;
  /** The file of patterns in cone mode, or else `""`. */
  readonly coneFile: Bytes;
  readonly precomposeUnicode: boolean;
  readonly excludeFiles: readonly Bytes[];
  /** The system's, the global one, and `info/attributes`; `""` stands for none. */
  readonly attributeFiles: readonly [Bytes, Bytes, Bytes];
}

export function settingsOf(config: Config, git: InstalledGit, location: RepositoryLocation): Settings {
  checkSupported(config, location);
  const ignoreCase = config.boolean("core.ignorecase", false);
  const sparseCheckout = config.boolean("core.sparsecheckout", false);
  const isCone = sparseCheckout && config.boolean("core.sparsecheckoutcone", false);
  const autoCrlf = config.raw("core.autocrlf");
  const chosenFile = (key: keyof typeof RULE_FILE_SETTINGS): Bytes => {
    const standard = userFile(RULE_FILE_SETTINGS[key]);
    const file = config.path(key) ?? standard;
    if (standard && file === appDataFile(RULE_FILE_SETTINGS[key]) && stat(standard))
      throw new HandOff("config", `Git warns that '${file}' hides '${standard}'`);
    return file ? resolveFrom(location.worktree, file) : "";
  };
  return {
    hashLength: config.string("extensions.objectformat") === "sha256" ? 32 : 20,
    compare: {
      fileMode: config.boolean("core.filemode", true),
      symlinks: config.boolean("core.symlinks", true),
      trustCtime: config.boolean("core.trustctime", true),
      checkStat: config.string("core.checkstat")?.toLowerCase() !== "minimal",
      findsSkippedFiles:
        sparseCheckout &&
        !config.boolean("sparse.expectfilesoutsideofpatterns", false) &&
        git.has("clearsSkipWorktreeOfPresentFiles"),
      ignoreCase,
    },
    dialect: { ignoreCase, looseDoubleStar: git.has("looseDoubleStar") },
    autoCrlf: autoCrlf?.toLowerCase() === "input" || config.boolean("core.autocrlf", false),
    sparseCheckout,
    sparseIndex: isCone && config.boolean("index.sparse", false),
    coneFile: isCone ? `${location.gitDir}/info/sparse-checkout` : "",
    precomposeUnicode: process.platform === "darwin" && config.boolean("core.precomposeunicode", false),
    excludeFiles: [chosenFile("core.excludesfile"), `${location.commonDir}/info/exclude`],
    attributeFiles: [
      parseBoolean(process.env["GIT_ATTR_NOSYSTEM"] ?? "") ? "" : `${git.systemDirectory}/gitattributes`,
      chosenFile("core.attributesfile"),
      `${location.commonDir}/info/attributes`,
    ],
  };
}

function checkSupported(config: Config, { worktree, gitDir, commonDir }: RepositoryLocation): void {
  for (const [key, value] of config.entries) {
    const extension = /^extensions\.(.*)$/s.exec(key)?.[1];
    const unknownStorage = extension === "refstorage" && value !== "files" && value !== "reftable";
    if (unknownStorage || (extension !== undefined && !KNOWN_EXTENSIONS.includes(extension))) {
      throw new HandOff("config", `the repository extension '${extension}' is not understood`);
    }
  }
  for (const key of ["attr.tree", "core.virtualfilesystem"]) {
    if (config.raw(key) !== undefined) throw new HandOff("config", `${key} is set`);
  }
  // In a linked worktree these two speak of the main one.
  if (gitDir !== commonDir && !config.boolean("extensions.worktreeconfig", false)) return;
  if (config.boolean("core.bare", false)) throw new HandOff("config", "core.bare is set");
  const chosen = config.string("core.worktree");
  if (chosen !== undefined && realPath(resolveFrom(gitDir, chosen)) !== worktree) {
    throw new HandOff("config", "core.worktree names another directory");
  }
}
