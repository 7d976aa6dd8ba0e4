import { type Bytes, fromText, isAscii, toText } from "./bytes.ts";

const TAIL = "[\\x80-\\xbf]";
/** One well-formed character of two to four bytes: no overlong form, no surrogate, nothing past U+10FFFF. */
const SEQUENCE = [
  `[\\xc2-\\xdf]${TAIL}`,
  `\\xe0[\\xa0-\\xbf]${TAIL}`,
  `[\\xe1-\\xec\\xee\\xef]${TAIL}{2}`,
  `\\xed[\\x80-\\x9f]${TAIL}`,
  `\\xf0[\\x90-\\xbf]${TAIL}{2}`,
  `[\\xf1-\\xf3]${TAIL}{3}`,
  `\\xf4[\\x80-\\x8f]${TAIL}{2}`,
].join("|");
const SEQUENCE_OR_STRAY = new RegExp(`${SEQUENCE}|[\\x80-\\xff]`, "g");
const STRAY_BASE = 0xdc00;

/**
 * Text for JSON and the library. UTF-8 is decoded, and any other byte becomes a lone surrogate from U+DC80 to
 * U+DCFF, which no UTF-8 can spell. Python's `os.fsdecode` does the same.
 */
export function toLosslessText(bytes: Bytes): string {
  if (isAscii(bytes)) return bytes;
  return bytes.replace(SEQUENCE_OR_STRAY, (found) =>
    found.length > 1 ? toText(found) : String.fromCharCode(STRAY_BASE + found.charCodeAt(0)),
  );
}

export function fromLosslessText(text: string): Bytes {
  if (isAscii(text)) return text;
  return text.replace(/([\udc80-\udcff])|[^\udc80-\udcff]+/gu, (found, stray: string | undefined) =>
    stray ? String.fromCharCode(stray.charCodeAt(0) - STRAY_BASE) : fromText(found),
  );
}

/** Controls, stray bytes, line separators and the marks that reorder text. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029]/gu;

/** UTF-8 that a terminal shows as it is: the bytes of anything that it might act on are spelled `\xNN`. */
export function toPrintable(bytes: Bytes): Bytes {
  if (/^[ -~]*$/.test(bytes)) return bytes;
  const spell = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return fromText(toLosslessText(bytes).replace(UNPRINTABLE, (found) => fromLosslessText(found).replace(/./gs, spell)));
}
