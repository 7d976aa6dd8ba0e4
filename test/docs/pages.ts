import fs from "node:fs";
import path from "node:path";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";

const FENCED = /^```(\w*)\n(.*?)^```$/gms;

/** Relative to the package, as all pages here are. */
export const PAGES = [
  "README.md",
  ...fs
    .readdirSync(path.join(PACKAGE_ROOT, "docs"), { recursive: true })
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name.replaceAll(path.sep, "/")}`),
];

export const textOf = (page) => fs.readFileSync(path.join(PACKAGE_ROOT, page), "utf8");
export const proseOf = (page) => textOf(page).replace(FENCED, "");
export const blocksOf = (page) => [...textOf(page).matchAll(FENCED)].map(([, language, text]) => ({ language, text }));

/** The links that lead into the package. */
export function linksOf(page) {
  return [...proseOf(page).matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, file, anchor]) => ({
    file: file === "" ? page : path.posix.join(path.posix.dirname(page), file),
    anchor,
  }));
}
