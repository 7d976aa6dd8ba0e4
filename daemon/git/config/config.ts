import type { Bytes } from "../../../protocol/bytes.ts";
import { parseBoolean, parseInteger } from "../../../protocol/git/config-values.ts";
import { HandOff } from "../../hand-off.ts";
import { foldCase } from "../../repo-path.ts";
import { homeDirectory } from "./user-files.ts";

/** A key with no `=` has the value null, which means true. */
export type ConfigEntry = readonly [key: Bytes, value: Bytes | null];

export { parseBoolean };

/** Git's settings. Keys are in canonical form; a value that Git would refuse is a hand-off. */
export class Config {
  readonly entries: readonly ConfigEntry[];
  readonly #base: Config | undefined;
  readonly #positions = new Map<Bytes, number>();

  constructor(entries: readonly ConfigEntry[], base?: Config) {
    this.entries = entries;
    this.#base = base;
    entries.forEach(([key], position) => this.#positions.set(key, position));
  }

  with(overrides: readonly ConfigEntry[]): Config {
    return overrides.length === 0 ? this : new Config(overrides, this);
  }

  /** Every entry, the overrides last. */
  all(): ConfigEntry[] {
    return [...(this.#base?.all() ?? []), ...this.entries];
  }

  /** Every key that has a value. */
  keys(): Bytes[] {
    return [...new Set([...(this.#base?.keys() ?? []), ...this.#positions.keys()])];
  }

  /** The last value given to any of `keys`. */
  raw(...keys: Bytes[]): Bytes | null | undefined {
    let last = -1;
    for (const key of keys) last = Math.max(last, this.#positions.get(key) ?? -1);
    return last >= 0 ? this.entries[last]![1] : this.#base?.raw(...keys);
  }

  string(...keys: Bytes[]): Bytes | undefined {
    const value = this.raw(...keys);
    if (value === null) throw badValue(keys[0]!);
    return value;
  }

  boolean(key: Bytes, fallback: boolean): boolean {
    const value = this.raw(key);
    const parsed = value === undefined ? fallback : parseBoolean(value);
    if (parsed === undefined) throw badValue(key);
    return parsed;
  }

  integer(key: Bytes): number | undefined {
    const value = this.string(key);
    const parsed = value === undefined ? undefined : parseInteger(value);
    if (value !== undefined && parsed === undefined) throw badValue(key);
    return parsed;
  }

  path(key: Bytes): Bytes | undefined {
    const value = this.string(key);
    return value === undefined ? undefined : expandPath(value);
  }
}

export function badValue(key: Bytes): HandOff {
  return new HandOff("config", `the value of ${key} is not understood`);
}

/** Section and name are case-blind; a subsection is not. */
export function canonicalKey(key: Bytes): Bytes {
  const match = /^([\da-z-]+)((?:\.[^\n]*)?\.)([a-z][\da-z-]*)$/i.exec(key);
  if (!match) throw new HandOff("config", `'${key}' is not a config key`);
  return foldCase(match[1]!) + match[2]! + foldCase(match[3]!);
}

/** Parses the value of a `-c` option. */
export function parseOverride(setting: Bytes): ConfigEntry {
  const equals = setting.indexOf("=");
  return equals < 0
    ? [canonicalKey(setting), null]
    : [canonicalKey(setting.slice(0, equals)), setting.slice(equals + 1)];
}

/** Parses one record of `git config --list -z`. */
export function parseEntry(record: Bytes): ConfigEntry {
  const newline = record.indexOf("\n");
  return newline < 0 ? [record, null] : [record.slice(0, newline), record.slice(newline + 1)];
}

export function expandPath(value: Bytes): Bytes {
  const home = homeDirectory();
  if (home && /^~(\/|$)/.test(value)) return home + value.slice(1);
  if (/^(~|%\(prefix\)|:\(optional\))/.test(value))
    throw new HandOff("config", `the path '${value}' is not understood`);
  return value;
}
