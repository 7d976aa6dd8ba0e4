import { type Bytes, splitRecords } from "../../protocol/bytes.ts";
import { codeOf } from "../../protocol/errors.ts";
import { STATUS_COMMAND } from "../../protocol/git/status-command.ts";
import { fromLosslessText, toLosslessText } from "../../protocol/lossless-text.ts";
import type { RepositoryLocation } from "../../protocol/place/repository.ts";
import { callDaemon } from "../connection/ask-daemon.ts";
import { checkOptions } from "./arguments.ts";
import { listChangedFiles } from "./changed-files.ts";
import { follow } from "./follow.ts";
import { parseStatus } from "./porcelain.ts";
import { query } from "./query.ts";
import { reachDaemon, relocate } from "./reach.ts";
import { takeSnapshot } from "./snapshot.ts";
import type { PathspecOptions, Repository } from "./types.ts";

export function repositoryFor(location: RepositoryLocation): Repository {
  const read = async (command: readonly Bytes[], options: PathspecOptions): Promise<Bytes> => {
    const pathspecs = pathspecsOf(options);
    const args = pathspecs.length > 0 ? [...command, "--", ...pathspecs] : command;
    return (await query(relocate(location), { args })).output;
  };

  return {
    worktree: toLosslessText(location.worktree),
    gitDir: toLosslessText(location.gitDir),

    async changes(since, options = {}) {
      checkOptions({ since }, ["since"]);
      checkOptions(options, ["pathspecs"]);
      const params = { token: since, filter: { prefix: "", pathspecs: pathspecsOf(options) } };
      const current = relocate(location);
      const changes = await callDaemon(current, "changes", params).catch(async (error: unknown) => {
        if (codeOf(error) !== "NOT_RUNNING") throw error;
        await reachDaemon(current);
        return callDaemon(current, "changes", params);
      });
      const { token } = changes;
      if (changes.kind === "paths") return { token, paths: changes.paths.map(toLosslessText), rescan: false };
      return { token, paths: [], rescan: true, reason: since === undefined ? "no-token" : changes.reason };
    },

    async status(options = {}) {
      checkOptions(options, ["pathspecs", "untracked", "ignored"]);
      const command = [...STATUS_COMMAND];
      if (options.untracked) command.push(`--untracked-files=${options.untracked}`);
      if (options.ignored) command.push("--ignored");
      return parseStatus(await read(command, options));
    },

    async untracked(options = {}) {
      checkOptions(options, ["pathspecs"]);
      const output = await read(["ls-files", "-z", "--others", "--exclude-standard"], options);
      return splitRecords(output).map(toLosslessText);
    },

    async changedFiles(options = {}) {
      checkOptions(options, ["pathspecs", "against", "mergeBase", "staged"]);
      return listChangedFiles(relocate(location), options, pathspecsOf(options));
    },

    async snapshot(options = {}) {
      checkOptions(options, ["pathspecs", "includeUntracked"]);
      const untracked = options.includeUntracked ?? true;
      return takeSnapshot(relocate(location), { pathspecs: pathspecsOf(options), untracked });
    },

    async *subscribe(options = {}) {
      checkOptions(options, ["pathspecs", "since", "signal"]);
      const { since: token, pathspecs, signal } = options;
      for await (const event of follow(location, { token, pathspecs }, signal)) {
        if (event.type === "changes") yield event.data;
      }
    },
  };
}

function pathspecsOf({ pathspecs = [] }: PathspecOptions): Bytes[] {
  return pathspecs.map(fromLosslessText);
}
