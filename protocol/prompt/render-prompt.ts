import { type Bytes, fromText, toText } from "../bytes.ts";
import { TgitError } from "../errors.ts";
import { toLosslessText, toPrintable } from "../lossless-text.ts";
import { expandFormat } from "./expand-format.ts";
import { findOperation, type Operation } from "./find-operation.ts";

/** What `git status --porcelain=v2 --branch --show-stash` says, with its lines counted. */
export interface PromptCounts {
  /** Null while HEAD is detached. */
  branch: Bytes | null;
  /** Null before the first commit. */
  oid: string | null;
  upstream: Bytes | null;
  ahead: number;
  behind: number;
  /** `1` and `2` lines whose first letter is not `.`. */
  staged: number;
  /** `1` and `2` lines whose second letter is not `.`. */
  unstaged: number;
  /** `?` lines. */
  untracked: number;
  /** `u` lines. */
  conflicted: number;
  stashed: number;
}

interface PromptOptions {
  readonly json: boolean;
  readonly format: Bytes;
  /** Doubles `%` in names, for output that zsh will expand as a prompt. */
  readonly escapeForZsh: boolean;
}

export const DEFAULT_PROMPT_FORMAT =
  "{head}{operation?|{operation}{steps? {step}/{steps}}}{ahead? ↑{ahead}}{behind? ↓{behind}}" +
  "{staged? +{staged}}{unstaged? !{unstaged}}{untracked? ?{untracked}}{conflicted? ~{conflicted}}{stashed? *{stashed}}";

export const NO_COUNTS: Readonly<PromptCounts> = {
  branch: null,
  oid: null,
  upstream: null,
  ahead: 0,
  behind: 0,
  staged: 0,
  unstaged: 0,
  untracked: 0,
  conflicted: 0,
  stashed: 0,
};

/** The whole output of `tgit prompt <args>`. Throws `USAGE` for arguments that it does not render. */
export function renderPrompt(
  args: readonly Bytes[],
  counts: PromptCounts,
  gitDir: Bytes,
  refs?: readonly string[],
): Bytes {
  return render(parseOptions(args), counts, findOperation(gitDir, refs));
}

/** Throws what `renderPrompt` would, without a repository. */
export function checkPromptArguments(args: readonly Bytes[]): void {
  render(parseOptions(args), NO_COUNTS, null);
}

function parseOptions(args: readonly Bytes[]): PromptOptions {
  let json = false;
  const values: Record<string, Bytes> = {};
  for (let at = 0; at < args.length; at++) {
    const [, name, attached] = /^--(format|escape)(?:=(.*))?$/s.exec(args[at]!) ?? [];
    if (name) {
      const value = attached ?? args[++at];
      if (value === undefined) throw new TgitError("USAGE", `--${name} needs a value`);
      values[name] = value;
    } else if (args[at] === "--json") json = true;
    else throw new TgitError("USAGE", `unknown argument '${toText(args[at]!)}'; see 'tgit prompt --help'`);
  }
  const { format, escape } = values;
  if (json && (format ?? escape) !== undefined) {
    throw new TgitError("USAGE", "--json cannot be used with --format or --escape");
  }
  if (escape !== undefined && escape !== "zsh") {
    throw new TgitError("USAGE", `--escape takes 'zsh', not '${toText(escape)}'; other shells need no escaping`);
  }
  return { json, format: format ?? fromText(DEFAULT_PROMPT_FORMAT), escapeForZsh: escape === "zsh" };
}

function render(options: PromptOptions, counts: PromptCounts, operation: Operation | null): Bytes {
  const { branch, oid, upstream, ahead, behind, staged, unstaged, untracked, conflicted, stashed } = counts;
  const head = branch ?? operation?.branch ?? `@${oid?.slice(0, 7) ?? ""}`;
  const fields = <Name>(spell: (name: Bytes | null) => Name): Record<string, Name | number> => ({
    head: spell(head),
    branch: spell(branch),
    oid: spell(oid),
    upstream: spell(upstream),
    ahead,
    behind,
    staged,
    unstaged,
    untracked,
    conflicted,
    stashed,
    operation: spell(operation?.name ?? null),
    step: operation?.step ?? 0,
    steps: operation?.steps ?? 0,
  });
  if (options.json) return `${fromText(JSON.stringify(fields((name) => name && toLosslessText(name))))}\n`;
  const shown = fields((name) => toPrintable(options.escapeForZsh ? (name ?? "").replaceAll("%", "%%") : (name ?? "")));
  return `${expandFormat(options.format, shown)}\n`;
}
