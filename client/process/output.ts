import fs from "node:fs";
import { codeOf, messageOf } from "../../protocol/errors.ts";

/** Ends this process as `signal` does by default. Node ignores SIGPIPE until a listener has come and gone. */
export function dieBy(signal: NodeJS.Signals): never {
  if (process.platform !== "win32") {
    if (signal !== "SIGKILL") process.on(signal, () => {}).removeAllListeners(signal);
    process.kill(process.pid, signal);
  }
  process.exit(128 + (process.getBuiltinModule("node:os").constants.signals[signal] ?? 13));
}

/** Bypasses `process.stdout`, which would leave a pipe non-blocking for the Git that may follow. */
function writeAll(descriptor: number, data: Buffer): void {
  for (let at = 0; at < data.length;) {
    try {
      at += fs.writeSync(descriptor, data, at);
    } catch (error) {
      if (codeOf(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

/** Prints an answer and returns the exit code. A closed or full stdout ends as it does for Git. */
export function printAnswer(body: Buffer): number {
  try {
    // A Windows console shows UTF-8 rightly only through the stream.
    if (process.platform === "win32" && process.stdout.isTTY) process.stdout.write(body);
    else writeAll(1, body);
    return 0;
  } catch (error) {
    if (codeOf(error) === "EPIPE") dieBy("SIGPIPE");
    process.stderr.write(`fatal: write failure on standard output: ${messageOf(error)}\n`);
    return 128;
  }
}

export function printErrors(text: Buffer): void {
  try {
    writeAll(2, text);
  } catch {
    // As for Git, a message that cannot be written does not fail the command.
  }
}

export function say(line: string): void {
  process.stdout.write(`${line}\n`);
}
