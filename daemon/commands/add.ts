import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { relativePath } from "../format/path-display.ts";
import { Pathspec } from "../git/rules/pathspec.ts";
import { HandOff } from "../hand-off.ts";
import { AddPlanner } from "./add-planner.ts";
import type { Command, Planned, Printed, Sources } from "./command.ts";
import { type OptionTable, parseOptions } from "./options.ts";

const TABLE: OptionTable = {
  known: ["all", "update", "dry-run", "verbose", "ignore-errors"],
  others: [
    ...["interactive", "patch", "auto-advance", "unified", "inter-hunk-context", "edit", "force", "renormalize"],
    ...["intent-to-add", "ignore-removal", "refresh", "ignore-missing", "sparse", "chmod"],
    ...["warn-embedded-repo", "pathspec-from-file", "pathspec-file-nul", "resolved", "help"],
  ],
  letters: { A: "all", u: "update", n: "dry-run", v: "verbose" },
};

/** Has Git stage only the paths that need it. Git stays the only writer, and gives its own output and errors. */
export const plannedAdd: Command = (invocation) => {
  const { globalArgs, pathspecContext, overrides } = invocation;
  const { options, operands } = parseOptions(invocation, TABLE);
  const names = new Set(options.map(([name]) => name));
  const modes = Number(names.has("all")) + Number(names.has("update"));
  if (modes > 1 || (modes === 0 && operands.length === 0)) throw new HandOff("usage", "Git explains how to use add");
  const pathspec = new Pathspec(operands, pathspecContext);
  pathspec.checkExclusions();
  if (pathspec.includes.some(({ ignoresCase }) => ignoresCase))
    throw new HandOff("pathspec", "add with icase is left to Git");
  const literally = (path: RepoPath): Bytes =>
    pathspecContext.mode === "literal" ? relativePath(path, pathspecContext.prefix) : `:(top,literal)${path}`;

  const fromMemory = async ({ cache, config }: Sources): Promise<Printed | Planned> => {
    // Git refuses a bad value even with nothing to stage, and no other command reads these.
    for (const key of ["add.ignoreerrors", "add.ignore-errors"]) config.boolean(key, false);
    const planner = new AddPlanner(cache, await cache.update(false), {
      pathspec,
      trackedOnly: names.has("update"),
      overrides,
    });
    const { paths, keptItems, mode } = await planner.plan();
    if (paths.length + keptItems.length === 0) return "";
    const flags = ["dry-run", "verbose", "ignore-errors"].filter((name) => names.has(name)).map((name) => `--${name}`);
    return { run: [...globalArgs, "add", ...mode, ...flags, "--", ...keptItems, ...paths.map(literally)] };
  };
  return { needs: ["no-lock", "valid-branch", "true-case"], fromMemory };
};
