// Measures the backends of Windows and macOS against @parcel/watcher, on the stand-ins of docs/internals/backends.md.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { Command } from "commander";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";
import { bundle } from "../bundle.mjs";
import { parseCount, runScript } from "../lab/command-line.ts";
import { variablesOfMacos } from "../lab/imitated-macos.ts";
import { generateRepository, outlastRaciness } from "../lab/sample-repository.ts";
import { enterWorkspace, execute, GIT } from "../lab/workspace.ts";
import { packWindowsLauncher, WinePrefix } from "../wine/prefix.ts";

const INSIDE = path.join("build", "platform-bench-inside.mjs");

const { rounds, files, only } = new Command("npm run bench:platforms --")
  .option("--rounds <count>", "turns for each contender", parseCount, 10)
  .option("--files <count>", "files in each repository", parseCount, 5000)
  .option("--only <part>", "windows or mac")
  .parse()
  .opts<{ rounds: number; files: number; only?: string }>();

/** For each backend, an empty repository for cookies, and a full one for a daemon. */
async function layOut(folder: string, backends: readonly string[], turnedOff: readonly string[]): Promise<void> {
  for (const backend of backends) {
    execute(folder, GIT, ["init", "-q", `${backend}-cookies`]);
    const repository = path.join(folder, backend);
    generateRepository(repository, files);
    execute(repository, GIT, ["reset", "-q", "--hard"]);
    await outlastRaciness();
    execute(repository, GIT, ["status"]);
    execute(repository, GIT, ["config", "tgit.backend", backend]);
    for (const key of turnedOff) execute(repository, GIT, ["config", key, "false"]);
  }
}

async function measureWindows(): Promise<boolean> {
  const git = process.env["WINE_GIT"];
  if (!git) throw new Error("set WINE_GIT to a git.exe that needs no other file, or pass --only mac");
  packWindowsLauncher();
  const wine = new WinePrefix(git);
  const backends = ["windows", "parcel"];
  wine.install(PACKAGE_ROOT, path.join(wine.drive, "tgit"));
  const folder = path.join(wine.drive, "bench");
  fs.mkdirSync(folder);
  // As Git for Windows would have made them.
  await layOut(folder, backends, ["core.fileMode", "core.symlinks"]);
  fs.copyFileSync(path.join(PACKAGE_ROOT, INSIDE), path.join(wine.drive, "tgit", "dist", "bench.mjs"));
  console.log(`Under Wine, ${files} files`);
  return wine.node(wine.drive, ["tgit/dist/bench.mjs", "C:\\bench", String(rounds), ...backends]);
}

async function measureMacos(workspace: string): Promise<boolean> {
  const backends = ["fsevents", "parcel"];
  await layOut(workspace, backends, []);
  console.log(`On the imitation of macOS, ${files} files`);
  const args = [path.join(PACKAGE_ROOT, INSIDE), workspace, String(rounds), ...backends];
  return (
    spawnSync(process.execPath, args, { env: { ...process.env, ...variablesOfMacos() }, stdio: "inherit" }).status === 0
  );
}

runScript("bench:platforms", async () => {
  if (only !== undefined && only !== "windows" && only !== "mac") throw new Error("--only takes windows or mac");
  // npm still needs the user's own settings and cache.
  process.env["npm_config_userconfig"] ??= path.join(os.homedir(), ".npmrc");
  process.env["npm_config_cache"] ??= path.join(os.homedir(), ".npm");
  const workspace = enterWorkspace();
  process.on("exit", () => fs.rmSync(workspace, { recursive: true, force: true, maxRetries: 5 }));
  await bundle("scripts/platform-bench/inside.ts", INSIDE);
  if (only !== "mac" && !(await measureWindows())) return 1;
  return only === "windows" || (await measureMacos(workspace)) ? 0 : 1;
});
