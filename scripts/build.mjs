// Builds dist/. With --portable, dist/bin/tgit stays a Node script, as a packed tarball needs.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { ensureDependencies } from "./dependencies.mjs";

ensureDependencies();
const { bundle, replaceFile, ROOT } = await import("./bundle.mjs");

await Promise.all([
  bundle("daemon/main.ts", "dist/daemon.cjs"),
  bundle("client/cli.ts", "dist/cli.cjs"),
  bundle("client/launcher/install.ts", "dist/install-launcher.cjs"),
]);

if (fs.existsSync(path.join(ROOT, "client/library/index.ts"))) {
  await bundle("client/library/index.ts", "dist/index.js");
  const tsc = path.join(ROOT, "node_modules/typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "--project", "tsconfig.library.json"], { cwd: ROOT, stdio: "inherit" });
}

// The script has no extension, so this is what makes it CommonJS.
replaceFile("dist/bin/package.json", '{ "type": "commonjs" }\n');
replaceFile("dist/bin/tgit", '#!/usr/bin/env node\nrequire("../cli.cjs");\n', 0o755);
if (!process.argv.includes("--portable")) await import("./postinstall.mjs");
