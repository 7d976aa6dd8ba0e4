// Runs `npm run test:git` on the oldest Git that tgit supports, which it installs from conda-forge into build/.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { OLDEST_GIT } from "../protocol/git/versions.ts";
import { PACKAGE_ROOT } from "../protocol/installation.ts";

const prefix = path.join(PACKAGE_ROOT, "build", `git-${OLDEST_GIT}`);
const programs = path.join(prefix, "bin");

function run(program: string, args: readonly string[], env = process.env): void {
  const { status, error } = spawnSync(program, args, { cwd: PACKAGE_ROOT, env, stdio: "inherit" });
  if (error) console.error(`cannot run ${program}: ${error.message}; install it, or add it to PATH`);
  if (status !== 0) process.exit(status ?? 1);
}

if (!fs.existsSync(path.join(programs, "git")))
  run("micromamba", [
    "create",
    "-q",
    "-y",
    "-p",
    prefix,
    "--override-channels",
    "-c",
    "conda-forge",
    `git=${OLDEST_GIT}`,
  ]);

const env = { ...process.env, PATH: `${programs}${path.delimiter}${process.env["PATH"]}` };
run("git", ["version"], env);
run("npm", ["run", "test:git", "--", ...process.argv.slice(2)], env);
