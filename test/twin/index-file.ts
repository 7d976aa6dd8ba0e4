const STAT_BYTES = 40;
const [ASSUMED, EXTENDED] = [0x8000, 0x4000];
const [SKIPPED, INTENDED] = [0x4000, 0x2000];

/**
 * Takes an index apart, with none of the product's code. Two files with the same `meaning` differ only in stat data and
 * in the caches that a Git with no monitor ignores, so there is no need to ask Git about their entries or trees.
 */
export function parseIndex(content, hashBytes) {
  const text = content.toString("latin1");
  const version = content.readUInt32BE(4);
  const [entries, meaning] = [[], []];
  let [at, name] = [12, ""];
  for (let left = content.readUInt32BE(8); left > 0; left--) {
    const start = at;
    const mode = content.readUInt32BE(start + 24).toString(8);
    const flags = content.readUInt16BE((at += STAT_BYTES + hashBytes));
    const more = flags & EXTENDED ? content.readUInt16BE((at += 2)) : 0;
    at += 2;
    meaning.push(mode, text.slice(start + STAT_BYTES, at));
    // The model's names are so short that the number of bytes to drop fits in one.
    const kept = version === 4 ? name.slice(0, name.length - content[at++]) : "";
    const end = text.indexOf("\0", at);
    name = kept + text.slice(at, end);
    at = version === 4 ? end + 1 : start + ((end - start + 8) & ~7);
    meaning.push(name);
    const [unmerged, assumed, skipped, intended] = [flags & 0x3000, flags & ASSUMED, more & SKIPPED, more & INTENDED];
    entries.push({ name, mode, id: text.substr(start + STAT_BYTES, hashBytes), unmerged, assumed, skipped, intended });
  }
  while (at < content.length - hashBytes) {
    const extension = text.slice(at, (at += 8 + content.readUInt32BE(at + 4)));
    if (!/^(FSMN|UNTR|EOIE|IEOT)/.test(extension)) meaning.push(extension);
  }
  return { version, entries, meaning: meaning.join("\0") };
}
