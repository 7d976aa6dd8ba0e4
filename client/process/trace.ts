// TGIT_TRACE. protocol/wire/trace.ts describes the lines.
import fs from "node:fs";
import path from "node:path";
import { type Bytes, toBuffer } from "../../protocol/bytes.ts";
import type { HandOffCause } from "../../protocol/wire/hand-off-codes.ts";
import { MAX_TRACED_COMMAND_BYTES, TRACE, TRACE_CODES, TRACE_PLAIN_BYTES, WAY } from "../../protocol/wire/trace.ts";
import { rawArguments } from "./command-line.ts";
import { printErrors } from "./output.ts";

/** Set from when the trace has said who answers until the command's time is written. A client runs one command. */
let timed: { readonly file: string; readonly way: string } | undefined;

/** With `TGIT_TRACE=1`, says who answers: the daemon, or Git for the reason given. */
export function trace(handOff?: HandOffCause): void {
  if (!handOff) return traceWay("MEMORY");
  const code = process.env["TGIT_TRACE"] === TRACE_CODES ? `[${handOff.code}] ` : "";
  traceLine(TRACE.HAND_OFF + code + handOff.reason, `${WAY.HAND_OFF}:${handOff.code}`);
}

export function traceWay(way: keyof typeof TRACE): void {
  traceLine(TRACE[way], WAY[way]);
}

/** If so, this process must outlast Git. */
export function isTimed(): boolean {
  return timed !== undefined;
}

/** Happens by itself at an exit, but not at a death by a signal. */
export function traceTime(): void {
  if (!timed) return;
  const command = rawArguments().map((word) => ` ${describeWord(word)}`);
  const head = `took ${performance.now().toFixed(3)} ms pid ${process.pid} ${timed.way}`;
  append(timed.file, `${head}${command.join("").slice(0, MAX_TRACED_COMMAND_BYTES)}\n`);
  timed = undefined;
}

function traceLine(line: Bytes, way: string): void {
  const setting = process.env["TGIT_TRACE"] ?? "";
  if (["", "0", "false"].includes(setting)) return;
  if (!path.isAbsolute(setting)) return printErrors(toBuffer(`tgit: ${line}\n`));
  append(setting, `tgit: ${line}\n`);
  if (!timed) process.once("exit", traceTime);
  timed = { file: setting, way };
}

/** It stays on one line, and cannot steer a terminal. */
function describeWord(word: Bytes): Bytes {
  if (word !== "" && word.split("").every((byte) => TRACE_PLAIN_BYTES.includes(byte))) return word;
  return `'${word.replace(/[\0-\x1f\x7f'\\]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`)}'`;
}

function append(file: string, text: Bytes): void {
  try {
    fs.appendFileSync(file, toBuffer(text));
  } catch {
    // A trace that cannot be written does not fail the command.
  }
}
