import fs from "node:fs";
import { type Bytes, fromText, toText } from "../../protocol/bytes.ts";
import {
  type Endpoint,
  endpointOf,
  gitSocketIn,
  makeRuntimeDirectory,
  remoteGitSocket,
  runtimeDirectory,
} from "../../protocol/place/endpoint.ts";
import { codeOf, messageOf, TgitError } from "../../protocol/errors.ts";
import { hasRelay } from "../../protocol/git/lent-config.ts";
import { describeFileSystem } from "../../protocol/place/file-system.ts";
import { isListening } from "../../protocol/place/is-listening.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { EndpointLock } from "./endpoint-lock.ts";
import { Listener } from "./listener.ts";
import { type Handler, Server } from "./server.ts";
import { clearStallFlag } from "../../protocol/place/stall.ts";
import { noteIfFault } from "../diagnostics/faults.ts";

/** What answers on tgit's socket, and on Git's. */
type Handlers = Readonly<Record<"own" | "git", Handler>>;

/** A daemon's claim to its work tree, and the sockets that it listens on. */
export class Endpoints {
  /** Whether the last `repair` has left something for the next. */
  needsSecondRepair = false;
  readonly names: Endpoint;
  readonly #location: RepositoryLocation;
  readonly #server = new Server();
  #setHandlers: (handlers: Handlers) => void = () => {};
  /** Requests wait for these. */
  readonly #handlers = new Promise<Handlers>((resolve) => (this.#setHandlers = resolve));
  #lock: EndpointLock | undefined;
  #own: Listener | undefined;
  #git: Listener | undefined;

  constructor(location: RepositoryLocation) {
    this.names = endpointOf(location.gitDir);
    this.#location = location;
  }

  get gitSocket(): Bytes | undefined {
    return this.#git?.path;
  }

  get isClaimed(): boolean {
    return this.#lock !== undefined;
  }

  /** Throws `ALREADY_RUNNING` unless this is the work tree's only daemon. */
  async claim(): Promise<void> {
    makeRuntimeDirectory();
    if (process.platform === "win32") {
      // Windows refuses a second server on a pipe; Wine does not.
      if (await isListening(fromText(this.names.socket))) throw this.#alreadyRunning();
      await this.listen();
    }
    this.#lock = EndpointLock.claim(this.names.lock);
    if (!this.#lock) throw this.#alreadyRunning();
    fs.rmSync(this.names.log, { force: true });
    this.clearStall();
  }

  async listen(): Promise<void> {
    this.#own ??= await this.#bind(fromText(this.names.socket), "own");
  }

  /** Lets the waiting requests through, and all later ones. */
  serve(handlers: Handlers): void {
    this.#setHandlers(handlers);
    fs.rmSync(this.names.starting, { force: true });
  }

  /** `socketDir` is `fsmonitor.socketDir`. Throws `ALREADY_RUNNING` if Git's own daemon is there. */
  async listenForGit(socketDir: Bytes | undefined): Promise<void> {
    if (this.#git) return;
    const { gitDir, worktree } = this.#location;
    const { remoteToGit } = describeFileSystem(gitDir);
    await this.#bindGit(remoteToGit ? remoteGitSocket(worktree, socketDir) : gitSocketIn(gitDir));
  }

  /** Binds again what someone has deleted. Returns false if the claim itself is gone. */
  async repair(): Promise<boolean> {
    if (!this.#lock?.isIntact()) return false;
    clearStallFlag(this.names);
    if (this.#own?.isIntact() === false) {
      this.#own.close();
      this.#own = undefined;
      await this.listen();
    }
    const git = this.#git;
    const isMissing = git?.isIntact() === false;
    // Its deletion may be the first step in removing the git directory, so it has to be missed twice.
    this.needsSecondRepair = isMissing && !this.needsSecondRepair;
    if (isMissing && !this.needsSecondRepair) {
      git.close();
      this.#git = undefined;
      await this.#bindGit(git.path).catch(noteIfFault);
    }
    return true;
  }

  /** Calls `listener` when a file in the runtime directory may have been deleted, if an inotify instance is left. */
  watchRuntimeDirectory(listener: () => void): void {
    // On macOS a new watch restarts the process's one event stream, and the backend would lose events.
    if (process.platform !== "linux") return;
    try {
      const isOurs = (name: string | null): boolean =>
        !name || [this.names.socket, this.names.lock].some((file) => file.endsWith(name));
      fs.watch(runtimeDirectory(), (_, name) => isOurs(name) && listener()).on("error", listener);
    } catch (error) {
      // The daemon then notices at its next event in the git directory.
      noteIfFault(error);
    }
  }

  clearStall(): void {
    if (!this.#lock?.isIntact()) return;
    fs.rmSync(this.names.stalled, { force: true });
    clearStallFlag(this.names);
  }

  release(): void {
    for (const resource of [this.#git, this.#own]) {
      try {
        resource?.close();
      } catch (error) {
        // A read-only disk keeps a stale socket, which the next daemon replaces.
        noteIfFault(error);
      }
    }
    this.clearStall();
    if (process.platform !== "win32" && this.#lock?.isIntact()) fs.rmSync(this.names.events, { force: true });
    this.#lock?.release();
    this.#git = this.#own = this.#lock = undefined;
  }

  async #bindGit(path: Bytes): Promise<void> {
    if ((await isListening(path)) && !hasRelay(this.#location.gitDir)) throw this.#alreadyRunning();
    this.#git = await this.#bind(path, "git");
  }

  #bind(path: Bytes, kind: keyof Handlers): Promise<Listener> {
    const handler: Handler = async (request, peer) => (await this.#handlers)[kind](request, peer);
    return Listener.bind(path, (connection) => this.#server.accept(connection, handler)).catch((cause: unknown) => {
      if (codeOf(cause) === "EADDRINUSE") throw this.#alreadyRunning();
      throw new TgitError("START_FAILED", `cannot listen on '${toText(path)}': ${messageOf(cause)}`, { cause });
    });
  }

  #alreadyRunning(): TgitError {
    return new TgitError(
      "ALREADY_RUNNING",
      `fsmonitor--daemon is already running '${toText(this.#location.worktree)}'`,
    );
  }
}
