import { selectBackend } from "../../daemon/backend/select.ts";
import { Cookies } from "../../daemon/monitor/cookies.ts";
import { fromText } from "../../protocol/bytes.ts";
import { describeFileSystem } from "../../protocol/place/file-system.ts";
import { findRepository } from "../../protocol/place/repository.ts";
import { whileWatchStarts } from "../wine/work-tree.ts";

/** A backend and cookies, with no daemon around them. A sample runs from a cookie's writing to its release. */
export async function watchForCookies(label: string, repository: string) {
  const location = findRepository(fromText(repository));
  const cookies = new Cookies(location);
  const ignore = (): void => {};
  const sink = {
    cookie: cookies.seen.bind(cookies),
    changed: ignore,
    lost: ignore,
    gitDirChanged: ignore,
    rootChanged: ignore,
  };
  const backend = selectBackend(
    { name: label, fileSystem: describeFileSystem(location.worktree), allowRemote: false },
    { location, cookieDirectory: cookies.directory, sink, wants: () => true },
  );
  cookies.prepare();
  await whileWatchStarts(`${repository}/.git`, backend.start());
  const run = async (): Promise<number> => {
    // The last cookie is removed in this turn.
    await new Promise(setImmediate);
    const start = performance.now();
    const outcome = await cookies.sync(backend);
    if (outcome !== "seen") throw new Error(`${label}: ${outcome}`);
    return performance.now() - start;
  };
  return { label, run, close: () => backend.close() };
}
