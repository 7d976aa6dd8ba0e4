import type { Bytes } from "../../../protocol/bytes.ts";
import type { RepositoryLocation } from "../../../protocol/place/repository.ts";
import { readBytes, stat } from "../../system/disk.ts";
import { stampOf } from "../file-stamp.ts";

/** As many symbolic refs as Git follows. */
const MAX_DEPTH = 5;

/** Changes whenever HEAD comes to name another commit, even if it then moves back. It starts no process. */
export function stampOfHead({ gitDir, commonDir }: RepositoryLocation): string {
  const tables = [gitDir, commonDir].map((place) => `${place}/reftable/tables.list`);
  if (stat(tables[1]!)) return stampOf(tables);
  const refs = [`${gitDir}/HEAD`];
  const contents: Bytes[] = [];
  for (const ref of refs) {
    const content = stat(ref)?.isFile() ? readBytes(ref) : undefined;
    const target = /^ref:[ \t]*([^ \t\r\n]+)/.exec(content ?? "")?.[1];
    contents.push(content ?? stampOf([`${commonDir}/packed-refs`]));
    if (target === undefined || refs.length > MAX_DEPTH) break;
    refs.push(`${/^refs\/(?!(worktree|bisect|rewritten)\/)/.test(target) ? commonDir : gitDir}/${target}`);
  }
  // The log grows with each move, which shows one that a coarse clock hides.
  const logSize = stat(`${gitDir}/logs/HEAD`)?.size;
  return JSON.stringify([stampOf([...refs, `${commonDir}/refs/replace`]), contents, logSize]);
}
