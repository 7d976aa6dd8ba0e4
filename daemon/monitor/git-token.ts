import { encodeToken, parseToken, type Token } from "../../protocol/wire/token.ts";
import type { Config, ConfigEntry } from "../git/config/config.ts";

/** A token as Git gets it. It records what Git has yet to be told, so the daemon keeps no state for each index. */
export interface GitToken {
  /** The changes after this have not been delivered. */
  readonly position: Token;
  /** A digest of the settings under which Git last compared files with their entries. Undefined if not known. */
  readonly settingsDigest: string | undefined;
  /** History was lost, and Git has not been made to drop its untracked cache since. */
  readonly untrackedCacheIsStale: boolean;
}

/** Tokens that hold this word are stored in users' indexes. */
const STALE_MARK = "owed";

/** The notes follow the journal's instance, each after a `+`. */
export function encodeGitToken(
  { position, settingsDigest = "", untrackedCacheIsStale }: GitToken,
  serial: number,
): string {
  const notes = [serial.toString(36), settingsDigest, untrackedCacheIsStale ? STALE_MARK : ""];
  return encodeToken({ ...position, instance: [position.instance, ...notes].join("+") });
}

export function parseGitToken(text: string): GitToken | undefined {
  const position = parseToken(text);
  const [, , settingsDigest, staleMark] = text.split(":")[1]?.split("+") ?? [];
  return (
    position && {
      position,
      settingsDigest: settingsDigest || undefined,
      untrackedCacheIsStale: staleMark === STALE_MARK,
    }
  );
}

/** Whether a token is from a reply of its own. `NO_TOKEN`, and Git's stand-in, can be in any number of indexes. */
export function isUnique(text: string): boolean {
  return text.includes("+");
}

/** The keys by which a file whose stat data has not changed can go from unchanged to changed. */
const COMPARE_KEYS = ["core.filemode", "core.symlinks", "core.trustctime", "core.checkstat", "core.ignorecase"];

/** A digest of those settings. Undefined where an override brings in a file, which may set any of them. */
export function digestCompareSettings(stored: Config, overrides: readonly ConfigEntry[]): string | undefined {
  if (overrides.some(([key]) => key.startsWith("include"))) return undefined;
  const config = stored.with(overrides);
  let digest = 0;
  for (const byte of Buffer.from(
    JSON.stringify(COMPARE_KEYS.map((key) => [config.raw(key), config.raw(key) === null])),
  ))
    digest = (digest * 131 + byte) % 68_719_476_731;
  return digest.toString(36);
}
