import { type Bytes, isAscii } from "../../protocol/bytes.ts";
import { loadKoffi } from "../../protocol/koffi.ts";

let convert: ((name: Bytes) => Bytes) | undefined;

function openConverter(): (name: Bytes) => Bytes {
  const koffi = loadKoffi();
  const library = koffi.load("/usr/lib/libiconv.2.dylib");
  const converter = library.func("intptr_t iconv_open(const char *, const char *)")("UTF-8", "UTF-8-MAC") as number;
  const iconv = library.func("intptr_t iconv(intptr_t, void *, void *, void *, void *)");
  if (converter === -1) return (name) => name;
  // iconv advances these: where the input is and what is left of it, then the same for the output.
  const cursors = new BigUint64Array(new ArrayBuffer(32));
  const pointers = [0, 1, 2, 3].map((at) => cursors.subarray(at, at + 1));
  let space = Buffer.allocUnsafeSlow(0);
  return (name) => {
    // Composing never makes a name longer.
    if (space.length < 2 * name.length) space = Buffer.from(new ArrayBuffer(2 * name.length + 1024));
    const [start, size] = [koffi.address(space), BigInt(space.write(name, "latin1"))];
    cursors.set([start, size, start + size, size]);
    const isWhole = iconv(converter, ...pointers) !== -1 && cursors[1] === 0n;
    return isWhole ? space.toString("latin1", name.length, Number(cursors[2]! - start)) : name;
  };
}

/**
 * A name as Git on macOS spells it with `core.precomposeUnicode`: `e` and a combining accent become `é`. Git asks the
 * system's iconv, and so does this. Unicode's NFC would differ, as it also replaces characters such as U+FA19.
 */
export function precompose(name: Bytes): Bytes {
  return isAscii(name) ? name : (convert ??= openConverter())(name);
}
