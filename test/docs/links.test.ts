import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { OWN_SETTINGS } from "../../protocol/git/own-settings.ts";
import { PACKAGE_ROOT } from "../../protocol/installation.ts";
import { linksOf, PAGES, proseOf, textOf } from "./pages.ts";

const SOURCES = ["client", "daemon", "protocol", "scripts", "test"].flatMap((folder) =>
  fs
    .readdirSync(path.join(PACKAGE_ROOT, folder), { recursive: true })
    .filter((name) => /\.(ts|[mc]js|c|h)$/.test(name))
    .map((name) => `${folder}/${name.replaceAll(path.sep, "/")}`),
);

const exists = (file) => fs.existsSync(path.join(PACKAGE_ROOT, file));

/** As GitHub makes them. */
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test("every link leads to a file, and to a heading that it has", () => {
  const links = PAGES.flatMap((page) => linksOf(page).map((link) => ({ page, ...link })));
  expect(links.filter(({ anchor }) => anchor).length).toBeGreaterThan(0);
  expect(links.filter(({ file, anchor }) => !exists(file) || (anchor && !anchorsOf(file).includes(anchor)))).toEqual(
    [],
  );
});

test("the README leads to every page", () => {
  const linked = linksOf("README.md").map(({ file }) => file);
  expect(PAGES.filter((page) => !linked.includes(page))).toEqual(["README.md"]);
});

test("every source file that a page names exists", () => {
  const named = PAGES.flatMap((page) =>
    [...proseOf(page).matchAll(/`([\w/.-]+\.(?:ts|c|h))`/g)].map(([, name]) => ({ page, name })),
  );
  const isThere = (name) => exists(name) || SOURCES.some((file) => file.endsWith(`/${name}`));
  expect(named.filter(({ name }) => !name.startsWith("src/") && !isThere(name))).toEqual([]);
});

test("every page that the code names exists", () => {
  const named = SOURCES.flatMap((file) =>
    (textOf(file).match(/\bdocs\/[\w/-]+\.md/g) ?? []).map((page) => ({ file, page })),
  );
  expect(named.filter(({ page }) => !exists(page))).toEqual([]);
});

test.each(["docs/reference/commands.md", "man/tgit.1"])("%s has every setting", (page) => {
  expect(Object.keys(OWN_SETTINGS).filter((name) => !textOf(page).includes(`tgit.${name}`))).toEqual([]);
});
