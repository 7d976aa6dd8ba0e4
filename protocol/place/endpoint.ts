import fs from "node:fs";
import os from "node:os";
import { type Bytes, fromText, toText } from "../bytes.ts";
import { codeOf, TgitError } from "../errors.ts";

/** The files in the runtime directory that belong to one daemon. The native launcher derives the same names. */
export interface Endpoint {
  /** tgit's socket, or named pipe. */
  readonly socket: string;
  /** The subscription channel, which exists from the first subscriber on. */
  readonly events: string;
  /** Locked by the daemon for its whole life. It holds the daemon's process id and a newline. */
  readonly lock: string;
  /** A client made it to start a daemon, which removes it once it serves. While it is fresh nobody starts another. */
  readonly starting: string;
  /** A client timed out. While it exists, clients wait only briefly; the first that gets a reply removes it. */
  readonly stalled: string;
  /** Why the daemon last failed to start, or crashed. */
  readonly log: string;
  /** The stacks of the programming errors that the last daemon to meet any has survived. */
  readonly faults: string;
  /** Holds the daemon's process id if the global set-up started it. */
  readonly automatic: string;
  /** The global ignore file of the latest status on a narrowed index. */
  readonly excludes: string;
  /** Where earlier daemons found their Gits. It outlives them. */
  readonly gits: string;
  /** Exists while the daemon calls FSEvents. If it is there at a start, the last daemon died doing so. */
  readonly fsevents: string;
}

/** Not `XDG_RUNTIME_DIR` or `TMPDIR`: those differ between a user's logins, and each would get its own daemon. */
export function runtimeDirectory(): string {
  const chosen = process.env["TGIT_RUNTIME_DIR"];
  if (chosen) return chosen;
  return process.getuid ? `/tmp/tgit-${process.getuid()}` : `${windowsTemporaryDirectory()}\\tgit`;
}

/** Some programs get `TEMP` with short names, such as `RUNNER~1`, and others with long ones. Both must find one daemon. */
function windowsTemporaryDirectory(): string {
  const given = os.tmpdir();
  return given.includes("~") && fs.existsSync(given) ? fs.realpathSync.native(given) : given;
}

/** Throws unless the runtime directory is the user's alone. Returns whether it exists. */
export function checkRuntimeDirectory(): boolean {
  const directory = runtimeDirectory();
  const stats = fs.lstatSync(directory, { throwIfNoEntry: false });
  if (!stats || !process.getuid) return stats !== undefined;
  if (stats.isDirectory() && stats.uid === process.getuid() && (stats.mode & 0o077) === 0) return true;
  throw new TgitError(
    "UNSAFE_ENDPOINT",
    `'${directory}' is not a directory that you own and only you can enter; remove it, or set TGIT_RUNTIME_DIR`,
  );
}

export function makeRuntimeDirectory(): void {
  try {
    fs.mkdirSync(runtimeDirectory(), { mode: 0o700 });
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
  }
  checkRuntimeDirectory();
}

/** FNV-1a, 64 bits, as 16 hex digits. For an endpoint a collision is harmless: each request names its work tree. */
export function shortHash(bytes: Bytes): string {
  let hash = 0xcbf29ce484222325n;
  for (let at = 0; at < bytes.length; at++) {
    hash = BigInt.asUintN(64, (hash ^ BigInt(bytes.charCodeAt(at))) * 0x100000001b3n);
  }
  return hash.toString(16).padStart(16, "0");
}

function endpointWithId(id: string): Endpoint {
  const base = `${runtimeDirectory()}/${id}`;
  const channel = process.platform === "win32" ? `\\\\.\\pipe\\tgit-${shortHash(fromText(base))}` : base;
  return {
    socket: `${channel}.sock`,
    events: `${channel}.events`,
    lock: `${base}.lock`,
    starting: `${base}.starting`,
    stalled: `${base}.stalled`,
    log: `${base}.log`,
    faults: `${base}.faults`,
    automatic: `${base}.automatic`,
    excludes: `${base}.excludes`,
    gits: `${base}.gits`,
    fsevents: `${base}.fsevents`,
  };
}

/** `gitDir` is a real path. */
export function endpointOf(gitDir: Bytes): Endpoint {
  return endpointWithId(shortHash(gitDir));
}

/** The endpoints of the user's daemons, including any that were killed and left their files. */
export function listEndpoints(): Endpoint[] {
  if (!checkRuntimeDirectory()) return [];
  const locks = fs.readdirSync(runtimeDirectory()).filter((name) => name.endsWith(".lock"));
  return locks.map((name) => endpointWithId(name.slice(0, -".lock".length)));
}

/** Where Git looks for its daemon when the git directory is on a local file system. */
export function gitSocketIn(gitDir: Bytes): Bytes {
  const file = `${gitDir}/fsmonitor--daemon.ipc`;
  if (process.platform !== "win32") return file;
  return `\\\\.\\pipe\\${file.replace(/^(.):/, "$1_").replaceAll("/", "\\")}`;
}

/** Where Git looks when the git directory is remote. `socketDir` is `fsmonitor.socketDir`. */
export function remoteGitSocket(worktree: Bytes, socketDir: Bytes | undefined): Bytes {
  const { createHash } = process.getBuiltinModule("node:crypto");
  const directory = (socketDir || "~").replace(/^~(?=\/|$)/, () => fromText(os.homedir()));
  return `${directory}/.git-fsmonitor-${createHash("sha1").update(worktree, "latin1").digest("hex")}`;
}

/**
 * Calls `use` with an address for a socket at any path. One that is too long for a socket address, or not
 * ASCII, is reached through a short symbolic link, so `use` must bind or connect before it returns.
 */
export function withSocketAddress<T>(socket: Bytes, use: (address: string) => T): T {
  // macOS has the shortest limit: 104 bytes with the NUL.
  if (process.platform === "win32" || /^[ -~]{1,103}$/.test(socket)) return use(toText(socket));
  const cut = socket.lastIndexOf("/");
  const scratch = fs.mkdtempSync("/tmp/tgit");
  try {
    fs.symlinkSync(Buffer.from(socket.slice(0, cut), "latin1"), `${scratch}/d`);
    return use(`${scratch}/d${socket.slice(cut)}`);
  } finally {
    fs.rmSync(scratch, { recursive: true });
  }
}
