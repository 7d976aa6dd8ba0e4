import type { Bytes } from "../../protocol/bytes.ts";
import type { Abbreviations } from "../git/abbreviations.ts";
import type { Config } from "../git/config/config.ts";
import type { Revisions } from "../git/refs/revisions.ts";
import type { Scope } from "../other-index/stat-data.ts";
import type { Narrowing } from "../private-index/narrower.ts";
import type { StatusCache } from "../status/status-cache.ts";
import type { WritePlan } from "../private-index/plan.ts";
import type { ContentCheck } from "./diff/content-check.ts";
import type { Invocation } from "./invocation.ts";
import type { Need } from "./needs.ts";

/** What a command is answered from. */
export interface Sources {
  /** It has been told of every change before the question. */
  readonly cache: StatusCache;
  /** With the invocation's overrides. */
  readonly config: Config;
  readonly revisions: Revisions;
  readonly abbreviations: Abbreviations;
  readonly contents: ContentCheck;
}

/** Text for stdout alone stands for success. */
export type Printed = Bytes | { readonly code: number; readonly stdout?: Bytes; readonly stderr?: Bytes };

/** The arguments to run Git with, on the real index. */
export interface Planned {
  readonly run: readonly Bytes[];
}

/** The ways to answer a command line. Each may hand off, and the next is then tried. */
export interface Ways {
  /** What must hold for any of them. The dispatcher sees to it. */
  readonly needs?: readonly Need[];
  readonly fromMemory?: (sources: Sources) => Promise<Printed | Planned>;
  /** For a command that writes. It is tried first, has no `needs`, and is undefined where nothing would be written. */
  readonly written?: (sources: Sources) => Promise<WritePlan | undefined>;
  /** For `written` on another index: which entries it concerns. Without this, all. */
  readonly scope?: () => Scope;
  /** `cause` is why there is no answer from memory. */
  readonly narrowed?: (sources: Sources, cause: unknown) => Promise<Narrowing>;
  /** Git starts a pager for this line unless it is told not to. */
  readonly pages?: boolean;
}

/** The question lies in the client's stdin, as records that end in this byte. */
export interface InputNeeded {
  readonly inputTerminator: Bytes;
}

/** Thrown by a write whose pathspecs are in a file, or with `-` in stdin. The client reads those, and asks again. */
export class FileNeeded extends Error {
  readonly code = "file-needed";
  /** The body of the reply that asks for them. */
  readonly body: Bytes;

  constructor(file: Bytes, terminator: Bytes) {
    super("only Git can read these pathspecs");
    this.body = terminator + file;
  }
}

/** Reads the arguments, so that what is not understood is handed off before a cookie is spent on it. */
export type Command = (invocation: Invocation) => Ways | InputNeeded;
