// Compiles every launcher with zig, where a warning is an error, and checks that `npm pack` puts them all in the tarball.
import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { compileLauncher } from "../client/setup/launcher/compile.ts";
import { packedLauncher } from "../client/setup/launcher/pack.ts";
import { linkingsOf, nameOf, type Target, TARGETS } from "../client/setup/launcher/targets.ts";
import { PACKAGE_ROOT } from "../protocol/installation.ts";
import { runScript } from "./lab/command-line.ts";

/** How each format numbers x86-64 and ARM64, and where a program has that number. */
const PROCESSORS: Readonly<Record<string, { x64: number; arm64: number; read: (program: Buffer) => number }>> = {
  linux: { x64: 62, arm64: 183, read: (elf) => elf.readUInt16LE(18) },
  darwin: { x64: 0x1000007, arm64: 0x100000c, read: (machO) => machO.readUInt32LE(4) },
  win32: { x64: 0x8664, arm64: 0xaa64, read: (pe) => pe.readUInt16LE(pe.readUInt32LE(0x3c) + 4) },
};

function checkPacked(target: Target, packed: ReadonlySet<string>): void {
  const file = path.relative(PACKAGE_ROOT, packedLauncher(target));
  if (!packed.has(file)) throw new Error(`the tarball lacks ${file}`);
  const [program, format] = [fs.readFileSync(packedLauncher(target)), PROCESSORS[target.platform]!];
  if (format.read(program) !== Reflect.get(format, target.arch)) throw new Error(`${file} is for another machine`);
  if (program.includes(PACKAGE_ROOT)) throw new Error(`${file} holds a path of this machine`);
  if (program.includes("GLIBC")) throw new Error(`${file} was not linked with musl`);
  console.log(`${file}: ${program.length} bytes`);
}

runScript("test:launchers", async () => {
  if (spawnSync("zig", ["version"]).status !== 0)
    throw new Error("cannot run zig; put it on PATH (conda-forge has it)");
  const scratch = path.join(PACKAGE_ROOT, "build", "launchers");
  fs.mkdirSync(scratch, { recursive: true });
  for (const target of TARGETS)
    compileLauncher(path.join(scratch, nameOf(target)), ["-Werror", "-O2", ...linkingsOf(target)[0]!], target.zig);
  const listing = execFileSync("npm", ["pack", "--dry-run", "--json", "--silent"], { cwd: PACKAGE_ROOT });
  const [{ files }] = Object.values(JSON.parse(listing.toString()) as object) as [{ files: { path: string }[] }];
  for (const target of TARGETS) checkPacked(target, new Set(files.map((file) => file.path)));
  return 0;
});
