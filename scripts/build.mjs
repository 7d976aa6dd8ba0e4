// Bundles the daemon and the Node client into dist/.
import { build } from "esbuild";

await build({
  entryPoints: { daemon: "daemon/main.ts" },
  outdir: "dist",
  outExtension: { ".js": ".cjs" },
  bundle: true,
  packages: "external",
  platform: "node",
  target: "node20.19",
  // CommonJS starts some milliseconds sooner than a module.
  format: "cjs",
  define: { "import.meta.url": "bundleUrl" },
  banner: { js: '"use strict";const bundleUrl = require("node:url").pathToFileURL(__filename).href;' },
  logLevel: "warning",
});
