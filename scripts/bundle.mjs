import { build } from "esbuild";
import fs from "node:fs";
import path from "node:path";

export const ROOT = path.dirname(import.meta.dirname);

/**
 * Writes in one step, so that a daemon that starts during a build never reads half a file.
 * @param {string} file Relative to the checkout.
 * @param {string | Uint8Array} content
 */
export function replaceFile(file, content, mode = 0o644) {
  const target = path.join(ROOT, file);
  fs.mkdirSync(path.dirname(target), { recursive: true });
  fs.writeFileSync(`${target}.${process.pid}`, content, { mode });
  fs.renameSync(`${target}.${process.pid}`, target);
}

/** @type {import("esbuild").BuildOptions} */
const COMMONJS = {
  format: "cjs",
  define: { "import.meta.url": "bundleUrl" },
  banner: { js: '"use strict";const bundleUrl = require("node:url").pathToFileURL(__filename).href;' },
};

/**
 * Bundles our own code, and leaves packages to Node. `output` must lie one folder below the checkout, where
 * protocol/installation.ts expects it. A `.cjs` bundle starts some milliseconds sooner than a module.
 * @param {string} entry
 * @param {string} output
 */
export async function bundle(entry, output) {
  const { outputFiles = [] } = await build({
    absWorkingDir: ROOT,
    entryPoints: [entry],
    outfile: output,
    write: false,
    bundle: true,
    packages: "external",
    platform: "node",
    target: "node20.19",
    logLevel: "warning",
    ...(output.endsWith(".cjs") ? COMMONJS : { format: "esm" }),
  });
  for (const { contents } of outputFiles) replaceFile(output, contents);
}
