import type { Bytes } from "../bytes.ts";
import { parseBoolean, parseLongInteger } from "./config-values.ts";

interface Setting<Value> {
  readonly fallback: Value;
  /** Completes "set it to". */
  readonly choices: string;
  /** Undefined for a value that tgit cannot use. A key with no `=` has the value null. */
  parse(value: Bytes | null): Value | undefined;
  /** What tgit does with such a value. */
  readonly otherwise: string;
}

const BACKENDS = ["auto", "inotify", "fsevents", "windows", "parcel", "polling"] as const;
const WRITES = ["auto", "always", "never"] as const;

const backend: Setting<(typeof BACKENDS)[number]> = {
  fallback: "auto",
  choices: `${BACKENDS.slice(0, -1).join(", ")} or ${BACKENDS.at(-1)}`,
  parse: (value) => BACKENDS.find((known) => known === (value ?? "auto")),
  otherwise: "no daemon starts",
};

const writes: Setting<(typeof WRITES)[number]> = {
  fallback: "auto",
  choices: "auto, always, never, true or false",
  parse(value) {
    const isOn = parseBoolean(value);
    return isOn === undefined ? WRITES.find((known) => known === value?.toLowerCase()) : isOn ? "auto" : "never";
  },
  otherwise: "Git writes the whole index itself",
};

/** It has none of Git's units, as `30m` would not mean minutes. */
const idleTimeout: Setting<number> = {
  fallback: 24 * 60 * 60,
  choices: "a number of seconds, or 0 for never",
  parse: (value) => (/^\d+$/.test(value ?? "") ? Number(value) : undefined),
  otherwise: "an idle daemon exits after a day",
};

function limit(fallback: number, unit: string): Setting<number> {
  return {
    fallback,
    choices: `a number of ${unit}, 0 or more`,
    parse(value) {
      const number = parseLongInteger(value ?? "");
      return number !== undefined && number >= 0 ? number : undefined;
    },
    otherwise: "the global set-up starts no daemon",
  };
}

/** Every `tgit.*` key that a user may set. */
export const OWN_SETTINGS = {
  backend,
  writes,
  idleTimeout,
  minFiles: limit(10_000, "files"),
  maxDaemons: limit(8, "daemons"),
  yieldAfter: limit(600, "seconds"),
} as const;

export type SettingName = keyof typeof OWN_SETTINGS;
type ValueOf<Name extends SettingName> = (typeof OWN_SETTINGS)[Name]["fallback"];

/** As Git lists it. */
export function keyOf(name: SettingName): Bytes {
  return `tgit.${name.toLowerCase()}`;
}

/** `value` is undefined where the key is not set. The result is undefined for a value that tgit cannot use. */
export function parseSetting<Name extends SettingName>(
  name: Name,
  value: Bytes | null | undefined,
): ValueOf<Name> | undefined {
  const setting = OWN_SETTINGS[name];
  return value === undefined ? setting.fallback : setting.parse(value);
}
