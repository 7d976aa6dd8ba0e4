// What `tgit enable --global` sets up: daemons that start by themselves, and a way for tools to reach tgit.
import { toText } from "../../protocol/bytes.ts";
import { messageOf } from "../../protocol/errors.ts";
import { runGit } from "../../protocol/git/run-git.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { isGloballyEnabled } from "../connection/global-gate.ts";
import { automaticDaemons } from "../control/automatic-daemons.ts";
import { findRoom, whyLeftToGit } from "../setup/global/admission.ts";
import { firstGitOnPath, leadsToTgit, ownLinks, pathAdviceFor, suggestLinkCommand } from "../setup/global/git-link.ts";
import { DEFAULTS, readGlobalSettings } from "../setup/global/settings.ts";
import { count, type Finding, note, ok, problem } from "./finding.ts";

const ENABLE = "Run 'tgit enable'.";

const NO_ROOM = note(
  "global",
  "This work tree has no daemon, as all that tgit.maxDaemons allows are in use.",
  "Raise tgit.maxDaemons, or run 'tgit enable' here, which starts one outside that limit.",
);

function unreadable(error: unknown): Finding {
  const summary = `The global set-up starts no daemon: ${messageOf(error).split("\n")[0]}`;
  return problem("global", summary, "Mend the cause that it names.");
}

export async function checkGlobal(): Promise<Finding> {
  if (!isGloballyEnabled()) {
    return note("global", "Only repositories that you enable get a daemon.", "Run 'tgit enable --global' for all.");
  }
  try {
    const { minFiles, maxDaemons } = await readGlobalSettings();
    const running = `${automaticDaemons().length} of at most ${maxDaemons} run`;
    return ok("global", `Repositories of ${count(minFiles, "file")} or more get a daemon by themselves; ${running}.`);
  } catch (error) {
    return unreadable(error);
  }
}

/** What the global set-up does for a repository that is not enabled itself. */
export async function checkCoverage(location: RepositoryLocation, hasDaemon: boolean): Promise<Finding> {
  try {
    const settings = await readGlobalSettings(location.worktree);
    const reason = hasDaemon ? undefined : await whyLeftToGit(location, settings);
    if (reason) return note("global", `This repository is left to Git: ${reason}.`, ENABLE);
    if (hasDaemon || (await findRoom(settings))) {
      return note("hook", "tgit serves this repository, but a Git that is run directly looks at every file.", ENABLE);
    }
    return NO_ROOM;
  } catch (error) {
    return unreadable(error);
  }
}

/** For a work tree of an enabled repository that has no daemon. */
export async function checkRoom(location: RepositoryLocation): Promise<Finding[]> {
  const settings = await readGlobalSettings(location.worktree).catch(() => DEFAULTS);
  return (await findRoom(settings)) ? [] : [NO_ROOM];
}

/** Asks the program itself, since a wrapper script may lead to tgit as well as a link. */
async function answersAsTgit(program: string): Promise<boolean> {
  const result = await runGit(["version"], { program, env: { ...process.env, TGIT_TRACE: "1" } }).catch(
    () => undefined,
  );
  return result?.stderr.startsWith("tgit: ") ?? false;
}

export async function checkPath(): Promise<Finding[]> {
  const links = ownLinks();
  const stale = links.filter((link) => !leadsToTgit(toText(link)));
  const findings = stale.map((link) =>
    problem("path", `'${toText(link)}' leads to a tgit that has moved or gone.`, "Run 'tgit enable --global'."),
  );
  const first = firstGitOnPath();
  if (first && (await answersAsTgit(first))) {
    return [ok("path", `PATH leads 'git' to '${first}', which is tgit, so tools that run it reach tgit.`), ...findings];
  }
  const summary = `PATH leads 'git' to ${first ? `'${first}'` : "nothing"}, so tools that run it do not reach tgit.`;
  const cure = links[0] ? pathAdviceFor(links[0]).join(" ") : `Run: ${suggestLinkCommand()}`;
  return [note("path", summary, cure), ...findings];
}
