import { type Bytes, fromText } from "../../protocol/bytes.ts";
import { STATUS_COMMAND } from "../../protocol/git/status-command.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { parseStatus } from "../library/porcelain.ts";
import { query } from "../library/query.ts";
import { relocate } from "../library/reach.ts";
import { write } from "./output.ts";
import type { Stream } from "./stream.ts";
import { Trigger } from "./trigger.ts";

/** Often enough to look immediate, and seldom enough not to flicker. */
const FRAME_MS = 30;
/** A push moves only a ref deep in the git directory, which sends no event. */
const RECHECK_MS = 2000;

export interface LiveStatusOptions {
  readonly location: RepositoryLocation;
  readonly cwd: Bytes;
  readonly pathspecs: readonly Bytes[];
  readonly json: boolean;
}

/** Shows the status, and again whenever it differs. */
export async function showLiveStatus(stream: Stream, options: LiveStatusOptions): Promise<void> {
  const { location, cwd, pathspecs, json } = options;
  const forTerminal = !json && Boolean(process.stdout.isTTY) && process.env["TERM"] !== "dumb";
  const command = json ? STATUS_COMMAND : ["status", "--short", "--branch"];
  const args = pathspecs.length > 0 ? [...command, "--", ...pathspecs] : command;
  let shown: Bytes | undefined;
  let requested = false;
  let ended = false;
  let recheck: NodeJS.Timeout | undefined;

  const redraw = async (): Promise<void> => {
    requested = false;
    clearTimeout(recheck);
    const startedAt = performance.now();
    const { output, fromDaemon } = await query(relocate(location), { args, cwd, forTerminal });
    // Git's own scan may be slow, and is then repeated so seldom that it takes a hundredth of a core.
    const dueMs = fromDaemon ? RECHECK_MS : Math.max(RECHECK_MS, 100 * (performance.now() - startedAt));
    recheck = setTimeout(request, dueMs);
    if (output === shown) return;
    shown = output;
    if (json) await write(`${fromText(JSON.stringify(parseStatus(output)))}\n`);
    else await write(forTerminal ? screenOf(output) : `${output}\n`);
  };
  const trigger = new Trigger(redraw, stream.fail);
  // Later events do not put a frame off, so it keeps up with a work tree that is never quiet.
  const request = (): void => {
    if (!requested && !ended) trigger.request(shown === undefined ? 0 : FRAME_MS);
    requested = true;
  };
  const resized = (): void => {
    shown = undefined;
    request();
  };

  if (forTerminal) process.stdout.on("resize", resized);
  try {
    for await (const _ of stream.events()) request();
  } finally {
    ended = true;
    await trigger.stop();
    clearTimeout(recheck);
  }
}

/** Overwrites the screen in place, with long lines cut by the terminal, and leaves its modes as they were. */
function screenOf(status: Bytes): Bytes {
  const [home, noWrap, wrap, clearLine, clearBelow] = ["\x1b[H", "\x1b[?7l", "\x1b[?7h", "\x1b[2K", "\x1b[J"];
  const lines = status.split("\n").slice(0, -1);
  const room = Math.max((process.stdout.rows || 24) - 1, 2);
  if (lines.length > room) lines.splice(room - 1, Infinity, `... and ${lines.length - room + 1} more`);
  return home + noWrap + lines.map((line) => `${clearLine}${line}\n`).join("") + clearBelow + wrap;
}
