import fs from "node:fs";
import { type Bytes, fromText } from "../../protocol/bytes.ts";
import { endpointOf, shortHash } from "../../protocol/place/endpoint.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { stampOf } from "../git/file-stamp.ts";
import { stampOfHead } from "../git/refs/head-stamp.ts";

/**
 * A narrowed index is right for one tree, and `status` and `describe` cannot be told which: they read HEAD themselves.
 * So the client holds their output back, and shows it only if the ticket that came with the run is still good.
 */
export class Tickets {
  readonly #location: RepositoryLocation;
  readonly #excludesFile: string;
  #excludes: { readonly content: Bytes; readonly stamp: string } | undefined;
  #writes = 0;

  constructor(location: RepositoryLocation) {
    this.#location = location;
    this.#excludesFile = endpointOf(location.gitDir).excludes;
  }

  /** `head` is from `stampOfHead`, taken before HEAD was read. */
  issue(head: string): string {
    return shortHash(`${head} ${this.#writes} ${this.#excludes && this.#stampOfExcludes()}`);
  }

  isGood(ticket: Bytes | undefined): boolean {
    return ticket === this.issue(stampOfHead(this.#location));
  }

  /**
   * Returns the path of a global ignore file with this content; new content spoils the tickets that are out. It needs
   * a name, as Git reads it several times, and on macOS every reader of `/dev/fd/N` shares one offset.
   */
  provideExcludes(content: Bytes): Bytes {
    if (this.#excludes?.content !== content || this.#excludes.stamp !== this.#stampOfExcludes()) {
      if (this.#writes++ === 0) process.once("exit", () => fs.rmSync(this.#excludesFile, { force: true }));
      fs.writeFileSync(this.#excludesFile, content, { encoding: "latin1", mode: 0o600 });
      this.#excludes = { content, stamp: this.#stampOfExcludes() };
    }
    return fromText(this.#excludesFile);
  }

  #stampOfExcludes(): string {
    return stampOf([fromText(this.#excludesFile)]);
  }
}
