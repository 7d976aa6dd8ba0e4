import path from "node:path";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";
import { bundle } from "../../scripts/bundle.mjs";

/** Bundles a script as its npm command does, but leaves dist/, which other tests are running, alone. */
export async function bundleScript(entry) {
  const output = `build/test-${entry.replaceAll(/\W/g, "-")}.mjs`;
  await bundle(`scripts/${entry}`, output);
  return path.join(PACKAGE_ROOT, output);
}
