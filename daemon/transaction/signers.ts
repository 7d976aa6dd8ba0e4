import type { Bytes } from "../../protocol/bytes.ts";
import type { Config } from "../git/config/config.ts";
import { HandOff } from "../hand-off.ts";
import type { Setting } from "../private-index/children.ts";
import { isRunnable, type Variables } from "../private-index/programs.ts";

/** For each value of `gpg.format`: the usual program, and the keys that name another, of which the later one counts. */
const FORMATS: Readonly<Record<string, readonly [program: Bytes, ...keys: Bytes[]]>> = {
  openpgp: ["gpg", "gpg.program", "gpg.openpgp.program"],
  x509: ["gpgsm", "gpg.x509.program"],
  ssh: ["ssh-keygen", "gpg.ssh.program"],
};

const MAY_SIGN = ["commit", "merge", "cherry-pick", "revert", "rebase"];

/**
 * A signing program may wait for a passphrase, so it is on the bridge as a hook is. Returns the programs by the names
 * of their links, and the settings that lead Git to those links which it does not find on PATH.
 */
export function planSigners(
  command: Bytes,
  config: Config,
  { variables, worktree, directory }: { variables: Variables; worktree: Bytes; directory: Bytes },
): { programs: Record<string, Bytes>; settings: Setting[] } {
  const [programs, settings]: [Record<string, Bytes>, Setting[]] = [{}, []];
  if (!MAY_SIGN.includes(command)) return { programs, settings };
  if (config.raw("gpg.ssh.defaultkeycommand") !== undefined)
    throw new HandOff("hook", "gpg.ssh.defaultkeycommand is set");
  for (const [format, [usual, ...keys]] of Object.entries(FORMATS)) {
    const named = config.string(...keys);
    // Only some versions of Git expand such a name.
    if (/^(~|%\(|:\()/.test(named ?? "")) throw new HandOff("config", `${keys[0]} may not be a plain path`);
    // Git says in its own words that a program is missing.
    const isUsed = named !== undefined || format === (config.string("gpg.format") ?? "openpgp");
    if (!isUsed || !isRunnable(named ?? usual, variables, worktree)) continue;
    const link = named === undefined ? usual : keys.at(-1)!;
    programs[link] = named ?? usual;
    if (named !== undefined) settings.push([link, `${directory}/${link}`]);
  }
  return { programs, settings };
}
