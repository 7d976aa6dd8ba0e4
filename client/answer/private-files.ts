import fs from "node:fs";
import { isUtf8, toText } from "../../protocol/bytes.ts";
import { loadKoffi } from "../../protocol/koffi.ts";
import { runtimeDirectory } from "../../protocol/place/endpoint.ts";
import {
  FIRST_PRIVATE_DESCRIPTOR,
  type NarrowedRun,
  PRIVATE_FILE_NAME,
  privatePath,
} from "../../protocol/wire/narrowed-run.ts";

const F_DUPFD = 0;

/** Opens a run's files, which have no name, on the descriptors where Git expects them. Throws if it cannot. */
export function holdPrivateFiles({ files, timestamp }: NarrowedRun<Buffer>): void {
  const libc = loadKoffi().load(null);
  const fcntl = libc.func("int fcntl(int, int, ...)");
  const openNameless = (): number => {
    if (process.platform === "linux") return libc.func("int memfd_create(str, uint)")(PRIVATE_FILE_NAME, 0) as number;
    const path = `${runtimeDirectory()}/private-${process.pid}`;
    const file = fs.openSync(path, "wx+", 0o400);
    fs.unlinkSync(path);
    return file;
  };
  for (const [at, content] of files.entries()) {
    const file = openNameless();
    fs.fchmodSync(file, 0o400);
    for (let done = 0; done < content.length;) done += fs.writeSync(file, content, done, content.length - done, done);
    fs.futimesSync(file, timestamp, timestamp);
    // This takes the first free descriptor from there on, and so never one that the caller means for Git.
    const wanted = FIRST_PRIVATE_DESCRIPTOR + at;
    if (fcntl(file, F_DUPFD, "int", wanted) !== wanted) throw new Error(`descriptor ${wanted} is in use`);
    fs.closeSync(file);
    fs.accessSync(privatePath(at), fs.constants.R_OK);
  }
}

/** Throws on a value that Node cannot pass on as it is. */
export function variablesOf({ env }: NarrowedRun<Buffer>): Record<string, string> {
  if (!env.every(isUtf8)) throw new Error("a variable is not UTF-8");
  return Object.fromEntries(env.map((entry) => toText(entry).split(/=(.*)/s, 2))) as Record<string, string>;
}
