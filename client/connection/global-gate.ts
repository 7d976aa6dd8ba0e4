// The gate is the file that `tgit enable --global` leaves. It lets a client turn a small repository away without
// running Git to read `tgit.minFiles`. What passes is only a candidate: client/admit.ts decides.
// launcher/gate.c reads it the same way.
import fs from "node:fs";
import { type Bytes, fsPath, joinRecords, splitRecords } from "../../protocol/bytes.ts";
import { shortHash } from "../../protocol/place/endpoint.ts";
import { disabledMarker, gateFile } from "../../protocol/place/global-setup.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { MAX_GATE_READ_BYTES } from "./limits.ts";

export { disabledMarker, gateFile, isGloballyEnabled } from "../../protocol/place/global-setup.ts";

const INDEX_HEADER_BYTES = 12;

/** Empty for a file that cannot be read. */
function readStart(file: Bytes, size = MAX_GATE_READ_BYTES): Bytes {
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(fsPath(file), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
    const buffer = Buffer.allocUnsafe(size);
    return buffer.toString("latin1", 0, fs.readSync(descriptor, buffer));
  } catch {
    return "";
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

export function fingerprintOf(configFile: Bytes): string {
  return shortHash(readStart(configFile).split("\0", 1)[0]!);
}

/** No repository below `leastFiles` gets a daemon, for as long as each config file has its fingerprint. */
export function encodeGate(leastFiles: number, fingerprints: ReadonlyMap<Bytes, string>): Bytes {
  return joinRecords([String(leastFiles), ...[...fingerprints].flat()]);
}

export function sharedIndexIn(gitDir: Bytes): Bytes | undefined {
  const name = fs.readdirSync(fsPath(gitDir), "latin1").find((each) => each.startsWith("sharedindex."));
  return name && `${gitDir}/${name}`;
}

/** The count in an index file's header. */
export function entriesIn(index: Bytes): number {
  const header = Buffer.from(readStart(index, INDEX_HEADER_BYTES), "latin1");
  return header.length === INDEX_HEADER_BYTES ? header.readUInt32BE(8) : 0;
}

function readGate(): Bytes[] {
  return splitRecords(readStart(gateFile() ?? ""));
}

/** Whether there is a gate, and a config file has changed since it was written. */
export function isGateStale(): boolean {
  const [, ...sources] = readGate();
  return sources.some((file, at) => at % 2 === 0 && fingerprintOf(file) !== sources[at + 1]);
}

/** Why a repository that is not enabled is no candidate for a daemon, or undefined if it is one. */
export function turnAway(location: RepositoryLocation): string | undefined {
  const { gitDir, commonDir } = location;
  const [leastFiles] = readGate();
  if (leastFiles === undefined) return "the repository is not enabled";
  if (fs.existsSync(fsPath(disabledMarker(location)))) return "the repository is disabled";
  const shared = sharedIndexIn(gitDir);
  if (entriesIn(`${gitDir}/index`) + (shared ? entriesIn(shared) : 0) >= Number(leastFiles)) return undefined;
  if (isGateStale()) return undefined;
  const ownConfigs = [`${commonDir}/config`, `${gitDir}/config.worktree`];
  if (ownConfigs.some((file) => /minfiles/i.test(readStart(file)))) return undefined;
  return "the repository has fewer files than tgit.minFiles";
}
