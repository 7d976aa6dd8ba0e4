// Takes the monitor's marks and the untracked cache out of an index. Git cannot always do that itself: it aborts on
// marks that another program has kept while it dropped entries. The entries and the file's time stay as they are.
import { createHash } from "node:crypto";
import fs from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { type Bytes, fsPath, toText } from "../../protocol/bytes.ts";
import { codeOf, TgitError } from "../../protocol/errors.ts";
import { gitOutput } from "../../protocol/git/run-git.ts";
import { gitIn } from "../process/git-environment.ts";

const HEADER_BYTES = 12;
const STAT_BYTES = 40;
const LOCK_TRIES = 50;
const LOCK_RETRY_MS = 20;

interface Layout {
  readonly count: number;
  /** The header and the entries. */
  readonly head: Buffer;
  /** Each with its own header. */
  readonly extensions: ReadonlyMap<string, Buffer>;
  readonly checksum: Buffer;
}

/** Undefined for a file that is no index, which is for Git to complain of. */
function layoutOf(data: Buffer, hashLength: number): Layout | undefined {
  const end = data.length - hashLength;
  if (end < HEADER_BYTES || data.toString("latin1", 0, 4) !== "DIRC") return undefined;
  const [version, count] = [data.readUInt32BE(4), data.readUInt32BE(8)];
  let at = HEADER_BYTES;
  for (let entry = 0; entry < count; entry++) {
    const flagsAt = at + STAT_BYTES + hashLength;
    let pathAt = flagsAt + (data[flagsAt]! & 0x40 ? 4 : 2);
    // Version 4 starts a path with a number of varying length, and does not pad it.
    if (version === 4) while (data[pathAt++]! & 0x80);
    const nul = data.indexOf(0, pathAt);
    if (nul < 0 || nul >= end) return undefined;
    at = version === 4 ? nul + 1 : at + ((nul - at + 8) & ~7);
  }
  const [head, extensions] = [data.subarray(0, at), new Map<string, Buffer>()];
  while (at + 8 <= end) {
    const next = at + 8 + data.readUInt32BE(at + 4);
    extensions.set(data.toString("latin1", at, at + 4), data.subarray(at, next));
    at = next;
  }
  return at === end ? { count, head, extensions, checksum: data.subarray(end) } : undefined;
}

function hasTooManyMarks({ count, extensions }: Layout): boolean {
  const marks = extensions.get("FSMN");
  if (!marks || marks.length < 24 || extensions.has("link")) return false;
  // After the version come a time or a token, the bitmap's size in bytes, and its size in bits.
  const bitsAt = (marks.readUInt32BE(8) === 1 ? 20 : marks.indexOf(0, 12) + 1) + 4;
  return bitsAt + 4 <= marks.length && marks.readUInt32BE(bitsAt) > count;
}

async function lockIndex(lock: Bytes): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return fs.closeSync(fs.openSync(fsPath(lock), "wx"));
    } catch (cause) {
      if (codeOf(cause) !== "EEXIST") throw cause;
      const message = `could not lock the index; if no Git is running, remove '${toText(lock)}'`;
      if (tries === LOCK_TRIES) throw new TgitError("GIT_FAILED", message, { cause });
      await delay(LOCK_RETRY_MS);
    }
  }
}

/** Removes the extensions that `choose` names. Returns whether there were any. */
async function removeExtensions(gitDir: Bytes, choose: (layout: Layout) => readonly string[]): Promise<boolean> {
  const [file, lock] = [fsPath(`${gitDir}/index`), `${gitDir}/index.lock`];
  if (!fs.existsSync(file)) return false;
  const format = await gitOutput(["--git-dir=.", "rev-parse", "--show-object-format"], gitIn({ worktree: gitDir }));
  const algorithm = format.trim();
  const edited = (): Buffer | undefined => {
    const layout = layoutOf(fs.readFileSync(file), createHash(algorithm).digest().length);
    const names = layout ? choose(layout).filter((name) => layout.extensions.has(name)) : [];
    if (!layout || names.length === 0) return undefined;
    // `EOIE` holds a hash of the list of extensions.
    const kept = [...layout.extensions].filter(([name]) => !names.includes(name) && name !== "EOIE");
    const body = Buffer.concat([layout.head, ...kept.map(([, bytes]) => bytes)]);
    const isHashed = layout.checksum.some((byte) => byte !== 0);
    return Buffer.concat([body, isHashed ? createHash(algorithm).update(body).digest() : layout.checksum]);
  };
  if (!edited()) return false;
  await lockIndex(lock);
  let isReplaced = false;
  try {
    const [content, { mode, atime, mtimeMs }] = [edited(), fs.statSync(file)];
    if (!content) return false;
    fs.writeFileSync(fsPath(lock), content);
    fs.chmodSync(fsPath(lock), mode);
    // With a later time, Git would stop doubting the entries that are as new as the index.
    fs.utimesSync(fsPath(lock), atime, new Date(Math.floor(mtimeMs)));
    fs.renameSync(fsPath(lock), file);
    return (isReplaced = true);
  } finally {
    if (!isReplaced) fs.rmSync(fsPath(lock), { force: true });
  }
}

/** Mends an index on which Git aborts with "fsmonitor_dirty has more entries than the index". Returns whether it did. */
export function mendMonitorMarks(gitDir: Bytes): Promise<boolean> {
  // Whatever dropped the entries has not told the untracked cache either.
  return removeExtensions(gitDir, (layout) => (hasTooManyMarks(layout) ? ["FSMN", "UNTR"] : []));
}

/** Git goes on using an untracked cache that it finds, so that goes too, unless the config asks for one. */
export async function forgetMonitor(gitDir: Bytes): Promise<void> {
  const config = await gitOutput(["--git-dir=.", "config", "--list", "-z"], gitIn({ worktree: gitDir }));
  const choosesCache = /(^|\0)(core\.untrackedcache|feature\.manyfiles)[\n\0]/.test(config);
  await removeExtensions(gitDir, (layout) => (choosesCache && !hasTooManyMarks(layout) ? ["FSMN"] : ["FSMN", "UNTR"]));
}
