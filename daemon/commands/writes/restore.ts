import type { Command } from "../command.ts";
import { sourceNamed } from "./branches.ts";
import { planPaths } from "./from-tree.ts";
import { HUNK_OPTIONS, planHunks } from "./hunks.ts";
import { Line, optionTable, PATHSPEC_FILE, usage } from "./line.ts";

/** Those that `checkout` has too. */
export const PATH_OPTIONS = `
  quiet,q [no-]progress merge,m conflict= ours,2 theirs,3 [no-]overlay ignore-skip-worktree-bits no-recurse-submodules
  ${PATHSPEC_FILE} ${HUNK_OPTIONS}`;

const TABLE = optionTable(`source=,s staged,S worktree,W ignore-unmerged ${PATH_OPTIONS}`);

export const restore: Command = (invocation) => {
  const line = new Line(invocation, TABLE);
  return {
    async written(sources) {
      const pathspec = line.pathspec();
      if (pathspec.isEmpty && !line.has("patch")) throw usage("restore");
      const from = line.value("source") ?? (line.has("staged") ? "HEAD" : undefined);
      const request = {
        line,
        pathspec,
        source: from === undefined ? undefined : await sourceNamed(sources.cache.files, from),
        beforePaths: ["--"],
        isOverlay: line.isOn("overlay"),
        writesFiles: line.has("worktree") || !line.has("staged"),
      };
      return line.has("patch") ? planHunks(invocation, sources, request) : planPaths(sources, request);
    },
  };
};
