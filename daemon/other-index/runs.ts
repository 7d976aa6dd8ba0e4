import { randomUUID } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { type Bytes, fromText, fsPath } from "../../protocol/bytes.ts";
import { runtimeDirectory } from "../../protocol/place/endpoint.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { privatePath } from "../../protocol/wire/narrowed-run.ts";
import type { OtherIndexStep } from "../../protocol/wire/other-index.ts";
import { HandOff } from "../hand-off.ts";
import { NO_FETCH } from "../private-index/partial-clone.ts";
import { FOLDED_SETTINGS } from "../private-index/private-entries.ts";
import { makeConeDirectory } from "./cone-directory.ts";
import type { HeldFiles } from "./held-files.ts";
import { IndexFiles, readIndexFrom, writeContent } from "./index-files.ts";
import type { Job, PrivateRun } from "./jobs.ts";

/** A client whose Git has failed does not come back, and its run holds an index in memory. One that is dropped goes to Git. */
const MAX_WAITING = 4;
const WAITING_MS = 5 * 60_000;

/** With no monitor, Git looks at each file that it touches. */
const SETTINGS = ["core.fsmonitor=", "core.untrackedCache=false"];

/** What holds for all the steps of one command. */
export interface Terms {
  readonly pid: number;
  readonly location: RepositoryLocation;
  readonly globalArgs: readonly Bytes[];
  readonly lock: Bytes;
  readonly hashLength: number;
  readonly syncs: boolean;
}

/** Takes jobs forward, a step for each of the client's questions. */
export class Runs {
  readonly indexes = new IndexFiles();
  readonly #waiting = new Map<string, { terms: Terms; next: PrivateRun["next"]; expiry: NodeJS.Timeout }>();

  async start(job: Job, terms: Terms, held: HeldFiles): Promise<OtherIndexStep> {
    if (!job) return { kind: "drop" };
    if ("splice" in job) {
      await held.use("lock", (descriptor) => this.indexes.write(descriptor, job, terms.syncs));
      return { kind: "store" };
    }
    await held.use("lock", (descriptor) => writeContent(descriptor, job.content, job.mtimeMs));
    const ticket = randomUUID();
    const expiry = setTimeout(() => this.#forget(ticket), WAITING_MS).unref();
    this.#waiting.set(ticket, { terms, next: job.next, expiry });
    if (this.#waiting.size > MAX_WAITING) this.#forget(this.#waiting.keys().next().value!);

    const settings = [...SETTINGS, ...(job.hidden === undefined ? [] : [`core.excludesFile=${privatePath(0)}`])];
    const place = job.cone ? makeConeDirectory(coneDirectoryOf(ticket), terms.location, job.cone) : [];
    if (job.cone) settings.push(...FOLDED_SETTINGS.map((setting) => setting.join("=")));
    const run = {
      env: Object.entries({ ...NO_FETCH, GIT_INDEX_FILE: terms.lock }).map((entry) => entry.join("=")),
      args: [...terms.globalArgs, ...place, ...settings.flatMap((setting) => ["-c", setting]), ...job.args],
      files: [job.hidden ?? ""],
    };
    return { kind: "run", ticket, run };
  }

  /** The client's Git has succeeded, and the lock file is its result. */
  async goOn(ticket: string, pid: number, held: HeldFiles): Promise<OtherIndexStep> {
    const run = this.#waiting.get(ticket);
    if (run?.terms.pid !== pid) throw new HandOff("busy", "the daemon has forgotten the private index");
    this.#forget(ticket);
    const result = await held.use("lock", (descriptor) => readIndexFrom(descriptor, run.terms.hashLength));
    return this.start(await run.next(result), run.terms, held);
  }

  dispose(): void {
    for (const ticket of this.#waiting.keys()) this.#forget(ticket);
  }

  #forget(ticket: string): void {
    clearTimeout(this.#waiting.get(ticket)?.expiry);
    this.#waiting.delete(ticket);
    fs.rmSync(fsPath(coneDirectoryOf(ticket)), { recursive: true, force: true });
  }
}

function coneDirectoryOf(ticket: string): Bytes {
  return fromText(path.resolve(runtimeDirectory(), `${ticket}.cone`));
}
