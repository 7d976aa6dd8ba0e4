import type { Bytes } from "../bytes.ts";

const UNITS: Record<string, number> = { "": 1, k: 1024, m: 1024 ** 2, g: 1024 ** 3 };

/** A key with no `=` has the value null, which means true. */
export function parseBoolean(value: Bytes | null): boolean | undefined {
  if (value === null || /^(true|yes|on)$/i.test(value)) return true;
  if (/^(false|no|off|)$/i.test(value)) return false;
  const number = parseInteger(value);
  return number === undefined ? undefined : number !== 0;
}

/** Only the spellings that every Git reads alike, for any key. */
export function parseInteger(value: Bytes): number | undefined {
  const match = /^([-+]?(?:0|[1-9]\d*))([kmg]?)$/i.exec(value);
  const number = match ? Number(match[1]) * UNITS[match[2]!.toLowerCase()]! : NaN;
  return Math.abs(number) < 2 ** 31 ? number : undefined;
}

/** As `git config --type=int`, which also reads octal and hexadecimal, and has 64 bits. */
export function parseLongInteger(value: Bytes): number | undefined {
  const [, sign, digits, unit] = /^[ \t\n]*([-+]?)(0x[\da-f]+|0[0-7]*|[1-9]\d*)([kmg]?)$/i.exec(value) ?? [];
  if (digits === undefined) return undefined;
  const size = Number(digits.replace(/^0(?=\d)/, "0o")) * UNITS[unit!.toLowerCase()]!;
  return size < 2 ** 63 ? (sign === "-" ? 0 - size : size) : undefined;
}
