import { TgitError } from "../../protocol/errors.ts";

interface Rule {
  readonly wanted: string;
  readonly test: (value: unknown) => boolean;
}

const isName = (value: unknown): boolean => typeof value === "string" && value !== "" && !value.includes("\0");

const BOOLEAN: Rule = { wanted: "true or false", test: (value) => typeof value === "boolean" };

const RULES = {
  directory: { wanted: "a path", test: (value) => isName(value) || value instanceof Uint8Array },
  since: { wanted: "a token", test: (value) => typeof value === "string" },
  pathspecs: {
    wanted: "an array of strings that are not empty and hold no NUL",
    test: (value) => Array.isArray(value) && value.every(isName),
  },
  signal: { wanted: "an AbortSignal", test: (value) => typeof (value as AbortSignal)?.addEventListener === "function" },
  untracked: { wanted: '"no", "normal" or "all"', test: (value) => ["no", "normal", "all"].includes(value as string) },
  ignored: BOOLEAN,
  includeUntracked: BOOLEAN,
  against: { wanted: 'a commit, or "index"', test: isName },
  mergeBase: BOOLEAN,
  staged: BOOLEAN,
} satisfies Record<string, Rule>;

/** For callers that no compiler checks: a misspelt option would otherwise widen a question without a word. */
export function checkOptions(options: unknown, allowed: readonly (keyof typeof RULES)[]): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new TgitError("USAGE", `options must be an object with any of: ${allowed.join(", ")}`);
  }
  for (const [key, value] of Object.entries(options)) {
    const name = allowed.find((known) => known === key);
    if (!name) throw new TgitError("USAGE", `unknown option '${key}'; the options are: ${allowed.join(", ")}`);
    if (value !== undefined && !RULES[name].test(value)) {
      throw new TgitError("USAGE", `'${name}' must be ${RULES[name].wanted}`);
    }
  }
}
