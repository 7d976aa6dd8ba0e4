import fs from "node:fs";
import path from "node:path";
import { CONFIG_VARIABLES } from "../../protocol/git/config-variables.ts";
import { WRAPPERS_VARIABLE } from "../../protocol/git/run-git.ts";
import { REPORT_FD } from "../../protocol/wire/launch.ts";
import { cFunction } from "../system/libc.ts";

const F_GETFD = 1;

/** Drops what the starter happened to have: its directory, and the variables that steer one run of Git. */
export function leaveStarter(): void {
  const { env } = process;
  // Git puts its exec path first for the hooks that it runs.
  const execPath = env["GIT_EXEC_PATH"];
  const directories = (env["PATH"] ?? "/usr/bin:/bin")
    .split(path.delimiter)
    .filter((directory) => path.isAbsolute(directory));
  const others = directories[0] === execPath ? [...directories.slice(1), execPath!] : directories;
  env["PATH"] = others.join(path.delimiter);
  for (const name of Object.keys(env))
    if (name.startsWith("GIT_") && !CONFIG_VARIABLES.includes(name)) delete env[name];
  // Git matches `includeIf.gitdir` against the directory as `PWD` spells it.
  for (const name of ["PWD", WRAPPERS_VARIABLE]) delete env[name];
  process.chdir(path.parse(process.execPath).root);
}

/** All that Node opens itself is close-on-exec, so any other descriptor is the starter's, such as a pipe or a lock. */
export function closeInheritedDescriptors(): void {
  if (process.platform === "win32") return;
  const fcntl = cFunction<[number, number]>("int fcntl(int, int)");
  for (const descriptor of fs.readdirSync("/dev/fd").map(Number)) {
    if (descriptor > REPORT_FD && fcntl(descriptor, F_GETFD) === 0) fs.closeSync(descriptor);
  }
}
