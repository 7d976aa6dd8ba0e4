import type { Bytes, RepoPath } from "../../protocol/bytes.ts";

/** Editors and prompts each ask in a form of their own. */
const MAX_KEPT_FORMS = 4;
/** Shorter lists are rendered faster than they are looked up. */
const MIN_KEPT_PATHS = 50;

const rendered = new WeakMap<readonly RepoPath[], Map<string, Bytes>>();

/** A line for each path. The text is kept for as long as the list is; `form` is all else that `line` depends on. */
export function pathLines(paths: readonly RepoPath[], form: unknown, line: (path: RepoPath) => Bytes): Bytes {
  const render = (): Bytes => paths.map(line).join("");
  if (paths.length < MIN_KEPT_PATHS) return render();
  const forms = rendered.get(paths) ?? new Map<string, Bytes>();
  const key = JSON.stringify(form);
  const text = forms.get(key) ?? render();
  forms.delete(key);
  rendered.set(paths, forms.set(key, text));
  if (forms.size > MAX_KEPT_FORMS) forms.delete(forms.keys().next().value!);
  return text;
}
