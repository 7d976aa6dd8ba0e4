import { type Bytes, splitRecords } from "../../protocol/bytes.ts";
import { gitOutput, gitVersion } from "../../protocol/git/run-git.ts";
import { gitHas } from "../../protocol/git/versions.ts";

/** What Scalar recommends for a large repository. `enable` adds the monitor and the untracked cache. */
const RECOMMENDED: Readonly<Record<string, string>> = {
  // Background maintenance packs objects and writes the commit graph, so commands in the foreground need not.
  "gc.auto": "0",
  "gui.GCWarning": "false",
  "receive.autoGC": "false",
  "fetch.unpackLimit": "1",
  "fetch.writeCommitGraph": "false",
  "commitGraph.changedPaths": "true",
  "commitGraph.generationVersion": "1",
  "log.excludeDecoration": "refs/prefetch/*",
  // An index that is smaller, and quicker to read and write.
  "index.version": "4",
  "index.threads": "true",
  "index.skipHash": "true",
  // Reports whose cost grows with the history.
  "fetch.showForcedUpdates": "false",
  "merge.stat": "false",
  "status.aheadBehind": "false",
  // Packing as suits a client.
  "pack.useBitmaps": "false",
  "pack.usePathWalk": "true",
  // Files keep their line ends.
  "core.autoCRLF": "false",
  "core.safeCRLF": "false",
  "am.keepCR": "true",
  // Defaults pinned against other settings and later versions of Git.
  "core.logAllRefUpdates": "true",
  "merge.renames": "true",
  "feature.experimental": "false",
  "feature.manyFiles": "false",
  "credential.https://dev.azure.com.useHttpPath": "true",
  ...(process.platform === "win32" ? { "http.sslBackend": "schannel" } : {}),
};

/** Writes each recommended setting that this Git knows and that has no value yet in any scope. */
export async function applySettings(worktree: Bytes): Promise<void> {
  const options = { cwd: worktree };
  const [version, documented, present] = await Promise.all([
    gitVersion(options),
    gitOutput(["help", "--config"], options),
    gitOutput(["config", "--list", "--name-only", "-z"], options),
  ]);
  const known = new Set(documented.toLowerCase().split("\n"));
  const leftAlone = new Set(splitRecords(present.toLowerCase()));
  // A split index finds its shared part by that part's checksum.
  if (leftAlone.has("core.splitindex") && (await usesSplitIndex(worktree))) leftAlone.add("index.skiphash");

  // The comment tells a recommendation from a choice.
  const comment = gitHas(version, "configComments") ? ["--comment", "set by scalar"] : [];
  for (const [key, value] of Object.entries(RECOMMENDED)) {
    if (leftAlone.has(key.toLowerCase()) || !isKnown(key, known)) continue;
    await gitOutput(["config", "--local", ...comment, key, value], options);
  }
}

/** Git lists its keys without their subsections, and an older Git omits this one of git-gui's. */
function isKnown(key: string, known: ReadonlySet<string>): boolean {
  return key === "gui.GCWarning" || known.has(key.replace(/\..*\./, ".").toLowerCase());
}

async function usesSplitIndex(worktree: Bytes): Promise<boolean> {
  return (await gitOutput(["config", "--type=bool", "core.splitIndex"], { cwd: worktree })) === "true\n";
}
