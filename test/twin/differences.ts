const SHOWN_LINES = 12;

function missingFrom(lines, others, label) {
  const known = new Set(others);
  const missing = lines.filter((line) => !known.has(line));
  const more = missing.length > SHOWN_LINES ? [`and ${missing.length - SHOWN_LINES} more`] : [];
  return [...missing.slice(0, SHOWN_LINES), ...more].map((line) => `  ${label} ${line.slice(0, 300)}`);
}

/** Describes how two maps from subject to text differ. Empty if they do not. */
export function differences(ours, twins) {
  const described = Object.keys(twins).flatMap((subject) => {
    if (ours[subject] === twins[subject]) return [];
    const [one, other] = [ours[subject].split("\n"), twins[subject].split("\n")];
    const lines = [...missingFrom(one, other, "only tgit:"), ...missingFrom(other, one, "only Git: ")];
    const reordered = [`  tgit: ${JSON.stringify(ours[subject])}`, `  Git:  ${JSON.stringify(twins[subject])}`];
    return [`${subject}:`, ...(lines.length > 0 ? lines : reordered.map((line) => line.slice(0, 1500)))];
  });
  return described.join("\n");
}
