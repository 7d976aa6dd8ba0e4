// Runs the Windows build of Node on tgit under Wine. docs/internals/backends.md says what that shows.
// The contract and the checks of the whole daemon need WINE_GIT, the path of a git.exe that needs no other file.
import fs from "node:fs";
import path from "node:path";
import { build } from "esbuild";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";
import { runScript } from "../lab/command-line.ts";
import { packWindowsLauncher, WinePrefix } from "./prefix.ts";

/** Runs a file of checks inside Wine. */
async function check(wine: WinePrefix, tgit: string, entry: string): Promise<boolean> {
  await build({
    absWorkingDir: PACKAGE_ROOT,
    entryPoints: [entry],
    outfile: path.join(tgit, "dist", "checks.mjs"),
    alias: { vitest: "./scripts/wine/vitest.ts" },
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    logLevel: "warning",
  });
  return wine.node(tgit, ["--test-reporter=spec", "dist/checks.mjs"]);
}

runScript("test:wine", async () => {
  const [git, npm] = [process.env["WINE_GIT"], process.env["npm_execpath"]];
  if (!npm?.endsWith("npm-cli.js")) throw new Error("run this as `npm run test:wine`");
  packWindowsLauncher();
  console.log("Making a Windows 10 prefix, and installing Node and tgit for Windows in it");
  const wine = new WinePrefix(git);
  // Where `npm install --global` would put it.
  const tgit = path.join(wine.programs, "npm \u00e9", "node_modules", "tgit");
  wine.install(PACKAGE_ROOT, tgit);
  fs.cpSync(path.resolve(npm, "../.."), path.join(wine.programs, "node_modules", "npm"), { recursive: true });
  const passed = [await check(wine, tgit, "scripts/wine/checks.ts")];
  if (git) passed.push(await check(wine, tgit, "test/daemon/backend/contract.test.ts"));
  return passed.includes(false) ? 1 : 0;
});
