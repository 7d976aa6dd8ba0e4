import path from "node:path";
import { type Bytes, splitRecords } from "../../protocol/bytes.ts";
import { gitOutput } from "../../protocol/git/run-git.ts";
import { gitIn } from "../process/git-environment.ts";

/** Names the file from its own folder, because the folder's name may not be one that Node can pass to Git. */
function gitConfig(file: Bytes, args: readonly Bytes[]): Promise<Bytes> {
  const options = gitIn({ worktree: path.dirname(file) });
  // Named outright, a git directory is also accepted under `safe.bareRepository=explicit`.
  return gitOutput(["--git-dir=.", "config", "--file", path.basename(file), ...args], options);
}

/** The values of each key that a config file itself sets. Keys are in lower case. */
export async function readValues(file: Bytes): Promise<Map<string, Bytes[]>> {
  const values = new Map<string, Bytes[]>();
  for (const record of splitRecords(await gitConfig(file, ["--list", "-z"]))) {
    const cut = record.indexOf("\n");
    // A key with no `=` is true.
    const [key, value] = cut < 0 ? [record, "true"] : [record.slice(0, cut), record.slice(cut + 1)];
    values.set(key, [...(values.get(key) ?? []), value]);
  }
  return values;
}

/** Makes `values` the only ones of `key`. With none, the key must be set, and is removed. */
export async function writeValues(file: Bytes, key: string, [first, ...rest]: readonly Bytes[]): Promise<void> {
  await gitConfig(file, first === undefined ? ["--unset-all", key] : ["--replace-all", key, first]);
  for (const value of rest) await gitConfig(file, ["--add", key, value]);
}
