import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";

const ROOT = path.dirname(import.meta.dirname);

/** @param {string} file */
function readJson(file) {
  try {
    return JSON.parse(fs.readFileSync(path.join(ROOT, file), "utf8"));
  } catch {
    return undefined;
  }
}

function areInstalled() {
  const { dependencies, devDependencies } = readJson("package.json");
  const { packages } = readJson("package-lock.json");
  return Object.keys({ ...dependencies, ...devDependencies }).every(
    (name) => readJson(`node_modules/${name}/package.json`)?.version === packages[`node_modules/${name}`]?.version,
  );
}

/** Installs what the lock file names, unless it is there. A fresh clone needs this, and so does a global Git install. */
export function ensureDependencies() {
  if (areInstalled()) return;
  // An outer `npm install --global` passes its settings down; the flags take them back.
  const args = ["ci", "--include=dev", "--ignore-scripts", "--global=false", "--location=project", "--dry-run=false"];
  const npm = process.env["npm_execpath"];
  /** @type {import("node:child_process").SpawnSyncOptions} */
  const options = { cwd: ROOT, stdio: ["ignore", 2, 2] };
  const { status } = npm?.endsWith("npm-cli.js")
    ? spawnSync(process.execPath, [npm, ...args, "--prefix", ROOT], options)
    : spawnSync("npm", args, { ...options, shell: process.platform === "win32" });
  if (status === 0) return;
  console.error("tgit: 'npm ci' failed, so nothing was built");
  process.exit(1);
}
