import fs from "node:fs";
import { HELD_FILES } from "../../protocol/wire/other-index.ts";
import { HandOff } from "../hand-off.ts";

/** The access mode among a descriptor's flags, and `O_PATH`, with which it gives no access at all. */
const ACCESS_FLAGS = 0o10000003;

/** The files that a client holds open. The daemon opens no file by a name that a client has given. */
export class HeldFiles {
  readonly #pid: number;
  readonly #accepts: readonly string[];

  constructor(pid: number, accepts: readonly string[]) {
    this.#pid = pid;
    this.#accepts = accepts;
  }

  /** False in the first question, before the client has been told what to open. */
  get areOpen(): boolean {
    return this.#field("index") !== undefined;
  }

  /** Calls `use` with a descriptor of the daemon's own. Hands off where the client has no such file. */
  async use<T>(role: keyof typeof HELD_FILES, use: (descriptor: number) => T | Promise<T>): Promise<T> {
    const [, theirs, inode] = /^(\d{1,9}):(\d{1,20})$/.exec(this.#field(role) ?? "") ?? [];
    if (theirs === undefined) throw new HandOff("git-is-faster", "there is no index yet, so Git has to add every file");
    const mode = role === "lock" ? fs.constants.O_RDWR : fs.constants.O_RDONLY;
    const link = `/proc/${this.#pid}/fd/${theirs}`;
    const check = (stats: fs.BigIntStats): void => {
      if (!stats.isFile() || stats.ino !== BigInt(inode!) || stats.uid !== BigInt(process.geteuid!()))
        throw new HandOff("index-format", `the ${role} is not a plain file of the user's own`);
    };
    check(fs.statSync(link, { bigint: true }));
    const flags = /^flags:\s*(\d+)/m.exec(fs.readFileSync(`/proc/${this.#pid}/fdinfo/${theirs}`, "latin1"))?.[1];
    if (flags === undefined || (parseInt(flags, 8) & ACCESS_FLAGS) !== mode)
      throw new HandOff("client-unable", `the client has not opened the ${role} as it was asked to`);
    const descriptor = fs.openSync(link, mode | fs.constants.O_NONBLOCK);
    try {
      check(fs.fstatSync(descriptor, { bigint: true }));
      return await use(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
  }

  #field(role: keyof typeof HELD_FILES): string | undefined {
    return this.#accepts.find((each) => each.startsWith(HELD_FILES[role]))?.slice(HELD_FILES[role].length);
  }
}
