import type { Bytes } from "../../../protocol/bytes.ts";
import type { Config } from "../config/config.ts";

/** Either both sides have one `*`, or neither has. */
export interface Refspec {
  readonly source: Bytes;
  readonly target: Bytes;
}

/** Those of every remote that store what they fetch. Negative ones, which only take refs away, are left out. */
export function fetchRefspecs(config: Config): Refspec[] {
  return config.all().flatMap(([key, value]) => {
    const [, source, target] = (/^remote\..+\.fetch$/s.test(key) && /^\+?(.*):(.+)$/s.exec(value ?? "")) || [];
    return source === undefined || target === undefined ? [] : [{ source, target }];
  });
}

/** What a name that matches one side of a refspec is on the other. */
export function throughRefspec(name: Bytes, from: Bytes, to: Bytes): Bytes | undefined {
  const [start = "", end] = from.split("*");
  if (end === undefined) return from === name ? to : undefined;
  const middle = name.slice(start.length, name.length - end.length);
  return name === start + middle + end ? to.replace("*", () => middle) : undefined;
}
