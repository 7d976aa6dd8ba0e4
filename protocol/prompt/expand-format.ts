import { type Bytes, toText } from "../bytes.ts";
import { TgitError } from "../errors.ts";

/** Far beyond any real format, and far below the depth of the stack. */
export const MAX_FORMAT_DEPTH = 32;

/**
 * Fills in `{name}`, and keeps the text of `{name?text}` unless the field is empty or zero. `{{` is a brace, and so
 * is `}}` outside a condition. Values are never read as format. Throws `USAGE` for a bad format, whatever the values.
 */
export function expandFormat(format: Bytes, fields: Readonly<Record<string, Bytes | number>>): Bytes {
  const refuse = (cause: string): TgitError => new TgitError("USAGE", `bad --format: ${cause}`);
  /** For each open condition, whether its text shows. */
  const conditions: boolean[] = [];
  const pieces = /\{\{|\{([^{}?]*)([}?])|[{}]|[^{}]+/y;
  let output = "";
  for (let piece = pieces.exec(format); piece; piece = pieces.exec(format)) {
    const [source, name, ending] = piece;
    let text = source === "{{" ? "{" : source;
    if (name !== undefined) {
      if (!Object.hasOwn(fields, name)) {
        throw refuse(`unknown field '${toText(name)}'; the fields are ${Object.keys(fields).join(", ")}`);
      }
      text = ending === "}" ? String(fields[name]) : "";
      if (ending === "?" && conditions.push(Boolean(fields[name])) > MAX_FORMAT_DEPTH)
        throw refuse("it is nested too deeply");
    } else if (source === "{") {
      throw refuse("a '{' is not closed; write '{{' for a brace");
    } else if (source === "}") {
      if (conditions.pop() !== undefined) continue;
      if (format[pieces.lastIndex++] !== "}") throw refuse("a '}' closes nothing; write '}}' for a brace");
    }
    if (!conditions.includes(false)) output += text;
  }
  if (conditions.length > 0) throw refuse("a '{name?' is not closed");
  return output;
}
