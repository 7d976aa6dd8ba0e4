import type { Bytes } from "../../../protocol/bytes.ts";
import { type Config, parseBoolean } from "./config.ts";

/** The keys that tools pin, with the value that means the same to every Git as leaving the key unset. */
const DEFAULTS = new Map<Bytes, boolean | Bytes>([
  ["core.autocrlf", false],
  ["core.checkstat", "default"],
  ["core.eol", "native"],
  ["core.filemode", true],
  ["core.ignorecase", false],
  ["core.ignorestat", false],
  ["core.precomposeunicode", false],
  ["core.sparsecheckout", false],
  ["core.sparsecheckoutcone", false],
  ["core.trustctime", true],
  ["core.usereplacerefs", true],
  ["index.sparse", false],
  ["sparse.expectfilesoutsideofpatterns", false],
  // Git for Windows is built with another.
  ...(process.platform === "win32" ? [] : [["core.symlinks", true] as const]),
]);

/** Whether giving `key` this value would leave its meaning as it is in `config`. */
export function isInForce(config: Config, key: Bytes, value: Bytes | null): boolean {
  const [stored, standard] = [config.raw(key), DEFAULTS.get(key)];
  if (stored === value) return true;
  if (typeof standard !== "boolean") return stored === undefined && value === standard;
  const given = parseBoolean(value);
  return given !== undefined && given === (stored === undefined ? standard : parseBoolean(stored));
}
