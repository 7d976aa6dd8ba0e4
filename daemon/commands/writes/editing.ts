import { HandOff } from "../../hand-off.ts";
import type { Invocation } from "../invocation.ts";

/** tgit mends a template, and speaks for Git when the editor fails. It can do both in English only. */
export function checkCanEdit({ environment }: Invocation): void {
  if (!environment.speaksEnglish()) throw new HandOff("language", "Git opens an editor, and may not speak English");
}
