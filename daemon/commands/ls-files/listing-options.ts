import type { Bytes } from "../../../protocol/bytes.ts";
import { Pathspec } from "../../git/rules/pathspec.ts";
import { HandOff } from "../../hand-off.ts";
import type { Invocation } from "../invocation.ts";
import { type OptionTable, parseOptions } from "../options.ts";

const FROM_MEMORY = [
  ...["others", "exclude-standard", "modified", "deleted", "cached", "full-name", "deduplicate", "ignored", "stage"],
  ...["directory", "empty-directory", "no-empty-directory", "unmerged", "error-unmatch", "recurse-submodules"],
];
/** With these, Git needs no more of the index than the entries that it lists. */
const FOR_GIT = ["eol", "abbrev=", "debug", "killed", "format=", "exclude=", "exclude-from=", "exclude-per-directory="];
/** Git refuses `--recurse-submodules` with these, or did in some version. */
const NOT_RECURSIVE = ["others", "modified", "deleted", "unmerged", "killed", "error-unmatch", "stage"];

const TABLE: OptionTable = {
  known: [...FROM_MEMORY, ...FOR_GIT],
  others: ["resolve-undo", "with-tree", "sparse", "help"],
  letters: {
    ...{ o: "others", m: "modified", d: "deleted", c: "cached", i: "ignored", s: "stage", u: "unmerged" },
    ...{ k: "killed", x: "exclude", X: "exclude-from", z: "null", t: "tags", v: "valid-tags" },
  },
  needValues: ["format", "exclude", "exclude-from", "exclude-per-directory"],
  takesOnlyPaths: true,
};

export interface ListingRequest {
  readonly pathspec: Pathspec;
  /** The pathspecs as typed. */
  readonly operands: readonly Bytes[];
  readonly has: (name: string) => boolean;
  /** The first option that only Git can follow. */
  readonly forGit: string | undefined;
  readonly listsEntries: boolean;
  readonly hidesEmptyDirectories: boolean;
}

export function readListingRequest(invocation: Invocation): ListingRequest {
  const { pathspecContext } = invocation;
  const { options, operands } = parseOptions(invocation, TABLE);
  const names = options.map(([name]) => name);
  const has = (name: string): boolean => names.includes(name);
  if (has("recurse-submodules") && NOT_RECURSIVE.some(has))
    throw new HandOff("usage", "Git may refuse --recurse-submodules with these options");
  const { prefix } = pathspecContext;
  const pathspec = new Pathspec(operands.length === 0 && prefix !== "" ? ["."] : operands, pathspecContext);
  if (pathspec.excludes.length > 0 && prefix !== "")
    throw new HandOff("pathspec", "exclusions in a subdirectory are left to Git");
  return {
    pathspec,
    operands,
    has,
    forGit: names.find((name) => FOR_GIT.includes(name) || FOR_GIT.includes(`${name}=`)),
    listsEntries: ["cached", "stage", "unmerged"].some(has) || !["others", "modified", "deleted", "killed"].some(has),
    hidesEmptyDirectories: names.findLast((name) => name.endsWith("empty-directory")) === "no-empty-directory",
  };
}
