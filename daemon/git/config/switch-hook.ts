import fs from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { type Bytes, fromText, fsPath } from "../../../protocol/bytes.ts";
import { configFiles, readContent, swapContent } from "../../../protocol/git/config-files.ts";
import { HOOK_ENDING, hookCommand, WITHDRAWN_HOOK } from "../../../protocol/git/hook-setting.ts";
import { endpointOf } from "../../../protocol/place/endpoint.ts";
import type { RepositoryLocation } from "../../../protocol/place/repository.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";
import type { InstalledGit } from "../installed-git.ts";

/** Another Git holds the config's lock for a millisecond or so. */
const TRIES = 20;
const RETRY_MS = 10;

/** Turns tgit's hook and the untracked cache off, or on again, in each config file that has them the other way. */
export async function switchHook(git: InstalledGit, location: RepositoryLocation, isOn: boolean): Promise<void> {
  for (const name of configFiles(location)) {
    const file = `${location.commonDir}/${name}`;
    for (let tries = 1; tries <= TRIES; tries++) {
      const before = readContent(file);
      const after = await switched(git, location, before, isOn);
      if (after === before || trySwap(file, before, after)) break;
      await delay(RETRY_MS);
    }
  }
}

function trySwap(file: Bytes, before: Bytes, after: Bytes): boolean {
  try {
    return swapContent(file, before, after);
  } catch (error) {
    noteIfFault(error);
    return false;
  }
}

/** Git edits a copy, so that both keys change in one step, and never over what `tgit disable` has restored meanwhile. */
async function switched(git: InstalledGit, location: RepositoryLocation, text: Bytes, isOn: boolean): Promise<Bytes> {
  if (!text.includes(isOn ? WITHDRAWN_HOOK : HOOK_ENDING)) return text;
  const copy = fromText(`${endpointOf(location.gitDir).lock}-config`);
  const config = (...args: Bytes[]): Promise<Bytes> => git.output(location, ["config", "--file", copy, ...args]);
  fs.writeFileSync(fsPath(copy), text, { encoding: "latin1", mode: 0o600 });
  try {
    const records = (await config("--list", "-z")).split("\0");
    const valueOf = (key: string): Bytes | undefined =>
      records.findLast((record) => record.startsWith(`${key}\n`))?.slice(key.length + 1);
    const hook = valueOf("core.fsmonitor");
    if (isOn ? hook !== WITHDRAWN_HOOK : !hook?.endsWith(HOOK_ENDING)) return text;
    await config("--replace-all", "core.fsmonitor", isOn ? fromText(hookCommand()) : WITHDRAWN_HOOK);
    // With no monitor, Git's untracked cache overlooks a directory that was emptied.
    if (valueOf("core.untrackedcache") === (isOn ? WITHDRAWN_HOOK : "true"))
      await config("--replace-all", "core.untrackedCache", isOn ? "true" : WITHDRAWN_HOOK);
    return readContent(copy);
  } finally {
    fs.rmSync(fsPath(copy), { force: true });
  }
}
