import type { Bytes } from "../../../protocol/bytes.ts";

/** A value or a subsection's name, as a config file spells it. */
export function quoteConfig(value: Bytes): Bytes {
  return `"${value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
}
