import type { Bytes } from "../../../protocol/bytes.ts";
import { HandOff } from "../../hand-off.ts";
import { forEachRuleLine } from "./path-pattern.ts";

/** `/<directory>/`, or with `!` and a final star the same directory without those in it. Wildcards must be escaped. */
const CONE_LINE = /^(!?)\/((?:[^*?[\\]|\\[*?[\\])+?)\/(\*\/)?$/s;

/** Hands off unless a sparse-checkout file is of the form that cone mode writes. Git warns about any other. */
export function checkConePatterns(text: Bytes): void {
  const [whole, parents] = [new Set<Bytes>(), new Set<Bytes>()];
  const lines: Bytes[] = [];
  forEachRuleLine(text, (start, end) => start < end && lines.push(text.slice(start, end)));
  // Cone mode always has the top directory's files, which plain patterns have only with this line.
  let isCone = lines[0] === "/*";
  for (const line of lines.slice(lines[1] === "!/*/" ? 2 : 1)) {
    const [, negated, directory = "", star] = CONE_LINE.exec(line) ?? [];
    isCone &&= directory !== "" && !negated === !star && (negated ? whole.delete(directory) : !parents.has(directory));
    (negated ? parents : whole).add(directory);
  }
  if (!isCone) throw new HandOff("sparse-checkout", "the sparse-checkout patterns are not those of cone mode");
}
