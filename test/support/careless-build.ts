import fs from "node:fs";
import path from "node:path";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";
import { Sandbox } from "./sandbox.ts";

const OPENS_ALL = /for \(const (\w+) of needed\) opened\.open\(\1\);/;
const TREES = /const needed = \[\.\.\.(\w+)\.directories,/;

/**
 * A copy of the built package whose daemon folds one directory in which the trees differ, to show that a wrong plan
 * would be noticed. Returns its `tgit` command. The copy goes when the test ends.
 */
export function carelessBuild() {
  const root = path.join(new Sandbox().root, "package");
  for (const name of ["dist", "package.json"])
    fs.cpSync(path.join(PACKAGE_ROOT, name), path.join(root, name), { recursive: true, verbatimSymlinks: true });
  fs.symlinkSync(path.join(PACKAGE_ROOT, "node_modules"), path.join(root, "node_modules"));
  const bundle = path.join(root, "dist/daemon.cjs");
  const code = fs.readFileSync(bundle, "utf8");
  const [, differences] = TREES.exec(code) ?? [];
  if (!differences || !OPENS_ALL.test(code)) throw new Error("planFold has changed; adapt the patterns in this file");
  const opensTooFew = `for (const $1 of needed) if ($1 !== [...${differences}.directories].at(-1)) opened.open($1);`;
  fs.writeFileSync(bundle, code.replace(OPENS_ALL, opensTooFew));
  return path.join(root, "dist/bin/tgit");
}
