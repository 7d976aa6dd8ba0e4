import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import { spawnGit } from "../../protocol/git/run-git.ts";
import type { Ending } from "../../protocol/wire/messages.ts";
import { FIRST_PRIVATE_DESCRIPTOR, type NarrowedRun } from "../../protocol/wire/narrowed-run.ts";
import { variablesOf } from "./private-files.ts";

/** Runs Git on private files that are open already, and keeps its output back. Throws if a signal ends it. */
export async function runHeldBack(run: NarrowedRun<Buffer>, stdoutIsTerminal: boolean): Promise<Ending> {
  // Git lays out columns for the terminal, which it no longer has.
  const width = stdoutIsTerminal && !process.env["COLUMNS"] && process.stdout.columns;
  const env = { ...process.env, ...(width && { COLUMNS: String(width) }), ...variablesOf(run) };
  const unused = Array<"ignore">(FIRST_PRIVATE_DESCRIPTOR - 3).fill("ignore");
  const held = run.files.map((_, at) => FIRST_PRIVATE_DESCRIPTOR + at);
  const child = spawnGit(run.args, ["inherit", "pipe", "pipe", ...unused, ...held], { env });
  const [stdout, stderr, [code]] = await Promise.all([
    buffer(child.stdout!),
    buffer(child.stderr!),
    once(child, "exit") as Promise<[number | null]>,
  ]);
  if (code === null) throw new Error("Git did not finish on the narrowed index");
  return { code, stdout, stderr };
}
