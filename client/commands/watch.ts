import { type Bytes, toText } from "../../protocol/bytes.ts";
import { toLosslessText } from "../../protocol/lossless-text.ts";
import { findRepository, realPath } from "../../protocol/place/repository.ts";
import { showLiveStatus } from "../watch/live-status.ts";
import { MatchingFiles } from "../watch/matching-files.ts";
import { parseWatchOptions, USAGE } from "../watch/options.ts";
import { formatChanges, write } from "../watch/output.ts";
import { rerunOnChanges } from "../watch/rerun.ts";
import { runStream } from "../watch/stream.ts";
import { warnOfUnmatched } from "../watch/unmatched.ts";

/** Reads its arguments as bytes, since a pathspec need not be UTF-8. */
export async function run(_: string[], raw: readonly Bytes[]): Promise<number> {
  const options = parseWatchOptions(raw);
  const { pathspecs, style, command } = options;
  if (options.help) {
    await write(USAGE);
    return 0;
  }
  const cwd = realPath(".");
  const location = findRepository(cwd);
  const request = {
    token: options.since,
    prefix: toLosslessText(`${cwd}/`.slice(location.worktree.length).replace(/^\/+/, "")),
    pathspecs: pathspecs.map(toLosslessText),
  };
  const onListening = (): Promise<void> => warnOfUnmatched(cwd, pathspecs, command !== undefined);
  const matching = new MatchingFiles(location, cwd, pathspecs);
  if (command) {
    return runStream(location, request, (stream) => rerunOnChanges(stream, command, options.settleMs), {
      cleansUp: true,
      onListening,
      matching,
    });
  }
  if (options.status) {
    const live = { location, cwd, pathspecs, json: style === "json" };
    return runStream(location, { ...request, git: true }, (stream) => showLiveStatus(stream, live));
  }
  return runStream(
    location,
    request,
    async (stream) => {
      let announced = style === "json";
      for await (const event of stream.events()) {
        if (!announced) process.stderr.write(`tgit: watching '${toText(location.worktree)}'\n`);
        announced = true;
        if (event.type === "changes") await write(formatChanges(event.data, style));
      }
    },
    { onListening, matching },
  );
}
