import type { Bytes } from "../../protocol/bytes.ts";
import { HandOff } from "../hand-off.ts";
import { unescape } from "./rules/attributes.ts";

/** A name that Git takes as it is, or as a C string if it begins with a quote. */
export function unquoted(name: Bytes): Bytes {
  if (!name.startsWith('"')) return name;
  const inner = /^"((?:[^"\\]|\\[abfnrtv"\\]|\\(?!000)[0-3][0-7]{2})*)"$/.exec(name)?.[1];
  if (inner === undefined) throw new HandOff("usage", "a line is badly quoted");
  return unescape(inner);
}
