import { splitRecords, toText } from "../../protocol/bytes.ts";
import { HOOK_HAZARDS, recordedHazards } from "../../protocol/git/hook-hazards.ts";
import { hookCommand, WITHDRAWN_HOOK } from "../../protocol/git/hook-setting.ts";
import { gitOutput, runGit } from "../../protocol/git/run-git.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { isEnabled } from "../setup/enablement.ts";
import { gitIn } from "../process/git-environment.ts";
import { type Finding, note, ok, problem } from "./finding.ts";

const ENABLE = "Run 'tgit enable'.";

interface Setting {
  readonly key: string;
  readonly value: string;
  readonly scope: string;
}

/** Whether plain `git` reaches the daemon, and gains all it can from it. */
export async function checkHook(location: RepositoryLocation): Promise<Finding[]> {
  if (!isEnabled(location)) {
    return [problem("hook", "tgit is not enabled here, so no daemon starts by itself.", ENABLE)];
  }
  const [monitor, protocol, cache] = await Promise.all([
    readSetting(location, "core.fsmonitor", "bool-or-str"),
    readSetting(location, "core.fsmonitorHookVersion", "int"),
    readSetting(location, "core.untrackedCache", "bool-or-str"),
  ]);
  const findings = [await checkMonitor(location, monitor)];
  if (protocol?.value === "1") {
    findings.push(problem("hook", "Git calls the hook in protocol 1, which has no tokens.", cureFor(protocol)));
  }
  if (cache?.value !== "true" && recordedHazards(location).length === 0) {
    const summary = "Git's untracked cache is not turned on, so plain 'git status' may read every folder.";
    findings.push(note("hook", summary, "Run 'git config core.untrackedCache true'."));
  }
  return findings;
}

async function checkMonitor(location: RepositoryLocation, monitor: Setting | undefined): Promise<Finding> {
  if (!monitor) return problem("hook", "core.fsmonitor is not set, so plain Git looks at every file.", ENABLE);
  if (monitor.value === hookCommand()) return ok("hook", "Git calls this installation's hook.");
  if (monitor.value === "true" && (await hasBuiltInMonitor(location))) {
    return ok("hook", "Git needs no hook: it asks the daemon on its socket.");
  }
  if ((await readSetting(location, monitor.key))?.value === WITHDRAWN_HOOK) {
    const [first] = recordedHazards(location);
    if (!first) return note("hook", "tgit has turned its hook off, so plain Git scans.", ENABLE);
    const { danger, cure } = HOOK_HAZARDS[first.hazard];
    const where = first.gitDir === location.gitDir ? "" : ` The cause is in '${toText(first.gitDir)}'.`;
    const summary = `tgit has turned its hook off, so plain Git scans. With any monitor, ${danger}.${where}`;
    return note("hook", summary, `${cure} The daemon then puts the hook back.`);
  }
  const meaning = monitor.value.includes("fsmonitor--hook")
    ? "the hook of another installation of tgit, which may be gone"
    : "so plain Git does not ask the daemon";
  return problem("hook", `core.fsmonitor is "${monitor.value}", ${meaning}.`, cureFor(monitor));
}

async function hasBuiltInMonitor(location: RepositoryLocation): Promise<boolean> {
  return (await gitOutput(["version", "--build-options"], gitIn(location))).includes("feature: fsmonitor--daemon");
}

/** `enable` writes files, which lose against the command line and the environment. */
function cureFor({ key, scope }: Setting): string {
  return scope === "command" ? `Take ${key} out of the -c options and GIT_CONFIG_* variables.` : ENABLE;
}

async function readSetting(location: RepositoryLocation, key: string, type?: string): Promise<Setting | undefined> {
  const { stdout } = await runGit(
    ["config", "-z", "--show-scope", type ? `--type=${type}` : "--no-type", "--get", key],
    gitIn(location),
  );
  const [scope, value = ""] = splitRecords(stdout);
  return scope === undefined ? undefined : { key, scope, value: toText(value) };
}
