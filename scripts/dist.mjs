import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { ensureDependencies } from "./dependencies.mjs";

export const NODE_COMMAND = `#!/usr/bin/env node
if (process.argv[2] === "fsmonitor--hook") require("../install-launcher.cjs").installPackedLauncher();
require("../cli.cjs");
`;

/** Builds dist/ with Node scripts as its commands, and with nothing in it that is for one kind of machine. */
export async function buildDist() {
  ensureDependencies();
  // Not imported above, because esbuild may only just have been installed.
  const { bundle, replaceFile, ROOT } = await import("./bundle.mjs");

  await Promise.all([
    bundle("daemon/main.ts", "dist/daemon.cjs"),
    bundle("daemon/transaction/stand-in.ts", "dist/stand-in.cjs"),
    bundle("client/cli.ts", "dist/cli.cjs"),
    bundle("client/admit.ts", "dist/admit.cjs"),
    bundle("client/setup/launcher/install.ts", "dist/install-launcher.cjs"),
    bundle("client/library/index.ts", "dist/index.js"),
  ]);
  const tsc = path.join(ROOT, "node_modules/typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "--project", "tsconfig.library.json"], { cwd: ROOT, stdio: "inherit" });

  for (const stale of ["launchers", "bin/tgit.exe", "node-path"]) {
    fs.rmSync(path.join(ROOT, "dist", stale), { recursive: true, force: true });
  }
  // The scripts have no extension, so this is what makes them CommonJS.
  replaceFile("dist/bin/package.json", '{ "type": "commonjs" }\n');
  for (const name of ["tgit", "tgit-entry"]) replaceFile(`dist/bin/${name}`, NODE_COMMAND, 0o755);
}
