import fs from "node:fs";
import { type Bytes, fsPath } from "../../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../../protocol/place/repository.ts";
import { disabledMarker, gateFile, isGloballyEnabled } from "../../connection/global-gate.ts";
import { automaticDaemons } from "../../control/automatic-daemons.ts";
import { stopEndpoint } from "../../control/start-and-stop.ts";
import { repairLauncher } from "../launcher/install.ts";
import { leaveIndex } from "../leave-index.ts";
import { borrowers, disabledRepositories, requireStateDirectory, tidy } from "../records.ts";
import { ownLinks, placeLink, removeLinks } from "./git-link.ts";
import { type GlobalSettings, readGlobalSettings } from "./settings.ts";
import { runExclusively } from "./run-exclusively.ts";
import { writeGate } from "./write-gate.ts";

/** Turns the global set-up on, or repairs it after tgit has moved. */
export async function enableGlobally(link: Bytes | undefined): Promise<GlobalSettings> {
  requireStateDirectory();
  const settings = await readGlobalSettings();
  repairLauncher();
  try {
    await runExclusively(async () => {
      for (const each of [...(link ? [link] : []), ...ownLinks()]) placeLink(each);
      await writeGate();
    });
  } finally {
    tidy();
  }
  return settings;
}

export interface Undone {
  readonly wasEnabled: boolean;
  readonly links: readonly Bytes[];
  readonly daemons: number;
}

/** Runs exclusively, so that no daemon that was on its way starts afterwards. */
export function disableGlobally(): Promise<Undone> {
  return runExclusively(async () => {
    const wasEnabled = isGloballyEnabled();
    if (wasEnabled) fs.rmSync(fsPath(gateFile()!));
    const links = removeLinks();
    const stopped = await Promise.all(automaticDaemons().map(stopEndpoint));
    for (const [gitDir] of borrowers.list()) await leaveIndex(gitDir);
    for (const [commonDir] of disabledRepositories.list()) optIn({ commonDir });
    tidy();
    return { wasEnabled, links, daemons: stopped.filter(Boolean).length };
  });
}

/** Keeps the global set-up out of a repository. Once this resolves, no daemon is on its way there. */
export function optOut(location: RepositoryLocation): Promise<void> {
  return runExclusively(async () => {
    fs.writeFileSync(fsPath(disabledMarker(location)), "");
    disabledRepositories.add(location.commonDir);
  });
}

export function optIn(location: Pick<RepositoryLocation, "commonDir">): void {
  const marker = fsPath(disabledMarker(location));
  if (fs.existsSync(marker)) fs.rmSync(marker);
  disabledRepositories.remove(location.commonDir);
}
