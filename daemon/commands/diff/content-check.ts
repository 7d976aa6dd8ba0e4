import type { RepoPath } from "../../../protocol/bytes.ts";
import { FileStamp } from "../../git/file-stamp.ts";
import { MODE_LINK } from "../../git/index/git-index.ts";
import { HandOff } from "../../hand-off.ts";
import { isBlob, readContent } from "../../status/content.ts";
import type { Caches } from "../../status/status-cache.ts";
import { Recent } from "../../system/recent.ts";

/** What one question may read, so that the daemon stays responsive. */
const MAX_READ_BYTES = 8 * 1024 * 1024;
/** The daemon takes twice as long as Git over a file that it has not read before. */
const MAX_NEW_FILES = 1500;
const MAX_KEPT_FILES = 20_000;

interface Verdict {
  readonly stamp: FileStamp;
  /** All else that it depends on. */
  readonly basis: string;
  readonly isSame: boolean;
}

/** Status takes a file of another size for modified. `git diff` reads it, and leaves it out if it is the same blob. */
export class ContentCheck {
  readonly #verdicts = new Recent<Verdict>(MAX_KEPT_FILES);

  /** Hands off if Git would be through with these files sooner. */
  checkWorthReading(paths: readonly RepoPath[]): void {
    if (paths.length > MAX_NEW_FILES && paths.filter((path) => !this.#verdicts.get(path)).length > MAX_NEW_FILES)
      throw new HandOff("git-is-faster", "there is much to compare");
  }

  /** Returns the test for one question. It hands off where Git would run a filter, or warn of line ends. */
  begin(caches: Caches): (path: RepoPath, mode: number, oid: string) => boolean {
    const { tracked, worktree, snapshot } = caches;
    let budget = MAX_READ_BYTES;
    return (path, mode, oid) => {
      worktree.turns.checkpoint();
      const file = worktree.absolute(path);
      if (mode === MODE_LINK && worktree.lstat(path)?.isSymbolicLink())
        return isBlob(readContent(file, true), oid, "keep");
      const { lineEnds, needsGit } = tracked.conversionOf(path);
      if (needsGit) throw new HandOff("content", `only Git can convert '${path}'`);
      const foreignEnd = lineEnds === "keep" ? undefined : checksOutCrlf(path, caches) ? /(?<!\r)\n/ : /\r\n/;
      // Whether `auto` converts a file depends on its blob in the index, which need not be the one it is compared with.
      const hangsOnIndex = lineEnds === "auto" && snapshot.index.oid(tracked.positionOf(path)) !== oid;
      const basis = `${oid} ${hangsOnIndex} ${lineEnds} ${foreignEnd?.source}`;
      const known = this.#verdicts.get(path);
      const stamp = known?.stamp ?? new FileStamp(file);
      if (!stamp.mayHaveChanged() && known?.basis === basis) return known.isSame;
      // If anything below throws, the old verdict must not pass for the new file's.
      this.#verdicts.set(path, { stamp, basis: "", isSame: false });
      if (!stamp.stats?.isFile() || (budget -= stamp.stats.size) < 0)
        throw new HandOff("git-is-faster", "there is much to compare");
      const content = readContent(file, false);
      if (foreignEnd?.test(content.toString("latin1")))
        throw new HandOff("content", `Git may warn of the line ends in '${path}'`);
      if (hangsOnIndex && content.includes("\r\n"))
        throw new HandOff("content", `the index decides how Git converts the line ends in '${path}'`);
      return this.#verdicts.set(path, { stamp, basis, isSame: isBlob(content, oid, lineEnds) }).isSame;
    };
  }
}

/** For a text file. Git warns of one whose line ends a checkout would not give back. */
function checksOutCrlf(path: RepoPath, { tracked, snapshot: { config, settings } }: Caches): boolean {
  const attributes = tracked.attributesOf(path);
  const eol = attributes.get("eol");
  if (eol === "lf" || eol === "crlf") return eol === "crlf";
  if ((attributes.get("text") ?? attributes.get("crlf")) === "input") return false;
  if (settings.autoCrlf) return config.raw("core.autocrlf")?.toLowerCase() !== "input";
  const chosen = config.string("core.eol")?.toLowerCase();
  return chosen === "crlf" || (chosen !== "lf" && process.platform === "win32");
}
