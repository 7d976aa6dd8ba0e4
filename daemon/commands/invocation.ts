import path from "node:path";
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import type { CommandRequest } from "../../protocol/wire/messages.ts";
import { isGitDirectory, realPath, type RepositoryLocation, resolveFrom } from "../../protocol/place/repository.ts";
import { lstat, stat, unlessMissing } from "../system/disk.ts";
import { type ConfigEntry, parseOverride } from "../git/config/config.ts";
import type { PathspecContext } from "../git/rules/pathspec.ts";
import { HandOff } from "../hand-off.ts";
import { isWithin } from "../repo-path.ts";
import { Environment } from "./environment.ts";
import { unknownOption } from "./options.ts";

const PATHSPEC_MODES = ["literal", "glob", "noglob"] as const;

/** A command line with Git's global options taken apart. */
export interface Invocation {
  readonly command: Bytes;
  readonly args: readonly Bytes[];
  /** What came before the command, as typed. */
  readonly globalArgs: readonly Bytes[];
  readonly environment: Environment;
  readonly overrides: readonly ConfigEntry[];
  readonly pathspecContext: PathspecContext;
  readonly stdoutIsTerminal: boolean;
  /** Whether the last of `--paginate` and `--no-pager` asks for a pager. */
  readonly paging: boolean | undefined;
  /** The optional actions that the client can carry out. */
  readonly accepts: readonly string[];
  /** The records from stdin that are to be answered now. */
  readonly input: readonly Bytes[];
}

export function parseInvocation(request: CommandRequest, location: RepositoryLocation): Invocation {
  const { args, cwd, stdoutIsTerminal, accepts = [], input = [] } = request;
  const environment = new Environment(request.env);
  const overrides = environment.overrides();
  const modes = new Set(PATHSPEC_MODES.filter((mode) => environment.isTrue(`GIT_${mode.toUpperCase()}_PATHSPECS`)));
  const places = new Map<string, Bytes>();
  let at = 0;
  let paging: boolean | undefined;
  for (; args[at]?.startsWith("-"); at++) {
    const arg = args[at]!;
    const place = /^--(git-dir|work-tree)(?:=(.*))?$/s.exec(arg);
    const mode = PATHSPEC_MODES.find((each) => arg === `--${each}-pathspecs`);
    if (place) places.set(place[1]!, place[2] ?? args[++at] ?? "");
    else if (mode) modes.add(mode);
    else if (arg === "-c") overrides.push(parseOverride(args[++at] ?? ""));
    // The client has applied it.
    else if (arg === "-C") at++;
    else if (arg === "--no-pager" || arg === "-P") paging = false;
    else if (arg === "--paginate" || arg === "-p") paging = true;
    else if (arg !== "--no-optional-locks") throw unknownOption(arg);
  }
  if (modes.size > 1) throw new HandOff("usage", "several pathspec modes are set");
  const prefix = prefixOf(cwd, location, environment);
  if (places.size > 0) checkPlaces(places, cwd, location);
  return {
    command: args[at] ?? "",
    args: args.slice(at + 1),
    globalArgs: args.slice(0, at),
    environment,
    overrides,
    pathspecContext: { worktree: location.worktree, prefix, mode: [...modes][0] },
    stdoutIsTerminal,
    paging,
    accepts,
    input,
  };
}

/** Hands off unless Git, searching upwards from `cwd`, would come to this work tree. */
function prefixOf(cwd: Bytes, { worktree }: RepositoryLocation, environment: Environment): RepoPath {
  if (cwd === worktree) return "";
  const prefix = `${cwd.slice(worktree.length + 1)}/`;
  if (!isWithin(cwd, worktree) || /(^|\/)(\.{0,2}|\.git)\//.test(prefix))
    throw new HandOff("other-place", "the directory is not in the work tree");
  for (const ceiling of environment.get("GIT_CEILING_DIRECTORIES")?.split(path.delimiter) ?? []) {
    const real = path.isAbsolute(ceiling) ? unlessMissing(() => realPath(ceiling)) : undefined;
    if (real !== undefined && isWithin(real, worktree))
      throw new HandOff("other-place", "GIT_CEILING_DIRECTORIES is in the work tree");
  }
  const device = stat(worktree)?.dev;
  for (let directory = cwd; directory !== worktree; directory = path.dirname(directory)) {
    if (stat(directory)?.dev !== device)
      throw new HandOff("other-place", "the way up to the work tree leads over another file system");
    if (lstat(`${directory}/.git`))
      throw new HandOff("other-place", "the way up to the work tree leads past another .git");
    if (isGitDirectory(directory)) throw new HandOff("other-place", "the directory is in a bare repository");
  }
  return prefix;
}

/** Some tools spell out where the repository is. Without `--work-tree`, Git takes the working directory for it. */
function checkPlaces(places: ReadonlyMap<string, Bytes>, cwd: Bytes, { gitDir, worktree }: RepositoryLocation): void {
  const leadsTo = (given: Bytes, expected: Bytes): boolean =>
    given === expected || (given !== "" && unlessMissing(() => realPath(resolveFrom(cwd, given))) === expected);
  if (!leadsTo(places.get("git-dir") ?? gitDir, gitDir) || !leadsTo(places.get("work-tree") ?? cwd, worktree)) {
    throw new HandOff("other-place", "--git-dir or --work-tree names another repository");
  }
}
