import { type Bytes, toText } from "../../../protocol/bytes.ts";
import { TgitError } from "../../../protocol/errors.ts";
import { OWN_SETTINGS, parseSetting } from "../../../protocol/git/own-settings.ts";
import { runGit } from "../../../protocol/git/run-git.ts";
import { gitIn } from "../../process/git-environment.ts";

export interface GlobalSettings {
  readonly minFiles: number;
  readonly maxDaemons: number;
  /** Seconds without a client after which a daemon makes room for another. */
  readonly yieldAfter: number;
}

export const DEFAULTS: GlobalSettings = {
  minFiles: OWN_SETTINGS.minFiles.fallback,
  maxDaemons: OWN_SETTINGS.maxDaemons.fallback,
  yieldAfter: OWN_SETTINGS.yieldAfter.fallback,
};

/** Where Git sees only the system's and the user's config. */
export const OUTSIDE_REPOSITORIES = "/";

const NO_SUCH_KEY = 1;

async function readCount(directory: Bytes, name: keyof GlobalSettings): Promise<number> {
  const args = ["config", "--type=int", "--get", `tgit.${name}`];
  const { status, stdout, stderr } = await runGit(args, gitIn({ worktree: directory }));
  if (status === NO_SUCH_KEY) return DEFAULTS[name];
  if (status !== 0) throw new TgitError("GIT_FAILED", toText(stderr).trim());
  const count = parseSetting(name, stdout.trim());
  if (count !== undefined) return count;
  throw new TgitError("UNSUPPORTED", `tgit.${name} is ${Number(stdout)}; set it to ${OWN_SETTINGS[name].choices}`);
}

/** The settings as Git sees them in `directory`. */
export async function readGlobalSettings(directory: Bytes = OUTSIDE_REPOSITORIES): Promise<GlobalSettings> {
  return {
    minFiles: await readCount(directory, "minFiles"),
    maxDaemons: await readCount(directory, "maxDaemons"),
    yieldAfter: await readCount(directory, "yieldAfter"),
  };
}
