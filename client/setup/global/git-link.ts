// The link named `git`, by which editors and other tools reach tgit.
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { type Bytes, fromText, fsPath, toText } from "../../../protocol/bytes.ts";
import { messageOf, TgitError } from "../../../protocol/errors.ts";
import { followNote } from "../../../protocol/installation.ts";
import { shellQuote } from "../../../protocol/shell-quote.ts";
import { launcherPath } from "../launcher/install.ts";
import { HOST, programSuffixOf } from "../launcher/targets.ts";
import { madeLinks, makeDirectory } from "../records.ts";
import { isOutOfDate, makeLink, removeLink, targetOf } from "./program-link.ts";

const NAME = `git${programSuffixOf(HOST)}`;

/** The links that tgit made and that nobody has replaced. */
export function ownLinks(): Bytes[] {
  return madeLinks.list().flatMap(([link, target]) => (targetOf(link) === target ? [link] : []));
}

/** Whether `file` runs this installation. */
export function leadsToTgit(file: string): boolean {
  const program = followNote(file);
  return fs.existsSync(program) && path.dirname(fs.realpathSync.native(program)) === path.dirname(launcherPath());
}

/** The link's path in `directory`, as the user typed that. A shell leaves the `~` in `--link=~/bin` alone. */
export function linkIn(directory: string): Bytes {
  const expanded = directory.replace(/^~(?=\/|$)/, () => os.homedir());
  return fromText(path.resolve(expanded, NAME));
}

/** Makes the link, or points one that tgit made at this installation. */
export function placeLink(link: Bytes): void {
  const target = fromText(launcherPath());
  try {
    if (ownLinks().includes(link) && isOutOfDate(link, target)) removeLink(link);
    if (!fs.lstatSync(fsPath(link), { throwIfNoEntry: false })) {
      makeDirectory(path.dirname(link));
      makeLink(link, target);
      madeLinks.add(link, target);
    }
  } catch (cause) {
    throw new TgitError("UNSUPPORTED", `cannot make the link '${toText(link)}': ${messageOf(cause)}`, { cause });
  }
  if (leadsToTgit(toText(link))) return;
  throw new TgitError("UNSUPPORTED", `'${toText(link)}' exists and is not tgit's; give --link another directory`);
}

export function removeLinks(): Bytes[] {
  const links = ownLinks();
  for (const link of links) removeLink(link);
  for (const [link] of madeLinks.list()) madeLinks.remove(link);
  return links;
}

function searchPath(): string[] {
  return (process.env["PATH"] ?? "").split(path.delimiter).map((directory) => path.resolve(directory));
}

function canRun(file: string): boolean {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return fs.statSync(file).isFile();
  } catch {
    return false;
  }
}

/** What a tool gets when it runs `git`. */
export function firstGitOnPath(): string | undefined {
  return searchPath()
    .map((directory) => path.join(directory, NAME))
    .find(canRun);
}

/** What the user can do to put `link` first on PATH: a sentence, and the line to add. */
export function pathAdviceFor(link: Bytes): readonly [advice: string, line: string] {
  const directory = path.dirname(toText(link));
  if (process.platform !== "win32")
    return ["Add this to your shell's start-up file:", `export PATH=${shellQuote(directory)}:"$PATH"`];
  return [
    "Windows searches the system's Path, which has Git, before yours. Put the link's folder above Git's in the " +
      "system's Path, as an administrator. For PowerShell alone, add this to its $PROFILE:",
    `$env:Path = ${powerShellQuote(`${directory};`)} + $env:Path`,
  ];
}

/** PowerShell takes the typographic single quotes for plain ones. */
function powerShellQuote(text: string): string {
  return `'${text.replace(/['\u2018-\u201b]/g, "$&$&")}'`;
}

/** The command that makes a link where PATH may lead to it. */
export function suggestLinkCommand(): string {
  const quote = process.platform === "win32" ? powerShellQuote : shellQuote;
  return `tgit enable --global --link ${quote(suggestLinkDirectory())}`;
}

/** A usual folder for the user's own programs, and if possible one that PATH has before Git. */
function suggestLinkDirectory(): string {
  const usual = [".local/bin", "bin"].map((name) => path.join(os.homedir(), name));
  const directories = searchPath();
  const git = firstGitOnPath();
  const beforeGit = git ? directories.slice(0, directories.indexOf(path.dirname(git))) : directories;
  return usual.find((directory) => beforeGit.includes(directory)) ?? usual[0]!;
}
