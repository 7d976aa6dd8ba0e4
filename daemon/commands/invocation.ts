import path from "node:path";
import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { splitGlobalOptions, valuesOf } from "../../protocol/git/global-options.ts";
import { gitHas } from "../../protocol/git/versions.ts";
import type { CommandRequest } from "../../protocol/wire/messages.ts";
import { isGitDirectory, realPath, type RepositoryLocation, resolveFrom } from "../../protocol/place/repository.ts";
import { lstat, stat, unlessMissing } from "../system/disk.ts";
import { type ConfigEntry, parseOverride } from "../git/config/config.ts";
import { MatchBudget } from "../git/rules/match-budget.ts";
import type { PathspecContext } from "../git/rules/pathspec.ts";
import { HandOff } from "../hand-off.ts";
import { isWithin } from "../repo-path.ts";
import { Environment } from "./environment.ts";
import { unknownOption } from "./options.ts";
import { type Elsewhere, findElsewhere } from "./other-index/elsewhere.ts";

const PATHSPEC_MODES = ["literal", "glob", "noglob"] as const;
const PLACE_OPTIONS = { "--git-dir": "GIT_DIR", "--work-tree": "GIT_WORK_TREE" };
const PAGING = new Map(Object.entries({ "-p": true, "--paginate": true, "-P": false, "--no-pager": false }));

/** A command line with Git's global options taken apart. */
export interface Invocation {
  readonly command: Bytes;
  readonly args: readonly Bytes[];
  /** What came before the command, as typed. */
  readonly globalArgs: readonly Bytes[];
  /** The client's, with the variables that Git sets for the global options. */
  readonly environment: Environment;
  readonly overrides: readonly ConfigEntry[];
  readonly pathspecContext: PathspecContext & { readonly budget: MatchBudget };
  /** The caller spells out where the repository is, and Git then keeps that spelling. */
  readonly namesRepository: boolean;
  /** Set if the command's index is not the real one. Only `OtherIndexes` may answer it then. */
  readonly elsewhere: Elsewhere | undefined;
  readonly stdoutIsTerminal: boolean;
  /** Whether the last of `--paginate` and `--no-pager` asks for a pager. */
  readonly paging: boolean | undefined;
  /** False where `--no-advice` or `GIT_ADVICE` turns Git's hints off, whatever the config says. */
  readonly givesAdvice: boolean;
  /** The optional actions that the client can carry out. */
  readonly accepts: readonly string[];
  /** The records from stdin that are to be answered now. */
  readonly input: readonly Bytes[];
}

/** `gitVersion` is that of the Git whose answers the daemon gives. */
export function parseInvocation(request: CommandRequest, location: RepositoryLocation, gitVersion: string): Invocation {
  const { args, cwd, stdoutIsTerminal, accepts = [], input = [] } = request;
  const { options, commandAt: at } = splitGlobalOptions(args);
  if (args[at]?.startsWith("-")) throw unknownOption(args[at]);
  const refused = options.find(({ option }) => option.needs && !gitHas(gitVersion, option.needs));
  if (refused) throw new HandOff("usage", `this Git has no option ${refused.name}`);
  // Of two entries for one variable, the first counts.
  const setByOptions = options.flatMap(({ option }) => (option.sets ? [option.sets.join("=")] : [])).reverse();
  const places = Object.entries(PLACE_OPTIONS).flatMap(([option, name]) =>
    valuesOf(options, option).map((value) => `${name}=${value}`),
  );
  const environment = new Environment([...setByOptions, ...places.reverse(), ...request.env]);
  const overrides = [...environment.overrides(), ...valuesOf(options, "-c").map(parseOverride)];
  const modes = PATHSPEC_MODES.filter((mode) => environment.isTrue(`GIT_${mode.toUpperCase()}_PATHSPECS`));
  if (modes.length > 1) throw new HandOff("usage", "several pathspec modes are set");
  const elsewhere = findElsewhere(environment, cwd, location);
  // From outside, Git moves to the top of a work tree that it is told of.
  const isOutside = elsewhere?.second?.namesWorktree && !isWithin(cwd, location.worktree);
  const prefix = isOutside ? "" : prefixOf(cwd, location, environment);
  const namesRepository = Object.values(PLACE_OPTIONS).some((name) => environment.get(name) !== undefined);
  checkPlaces(environment, cwd, location, elsewhere);
  return {
    command: args[at] ?? "",
    args: args.slice(at + 1),
    globalArgs: args.slice(0, at),
    environment,
    overrides,
    pathspecContext: { worktree: location.worktree, prefix, mode: modes[0], budget: new MatchBudget() },
    namesRepository,
    elsewhere,
    stdoutIsTerminal,
    paging: options.flatMap(({ name }) => PAGING.get(name) ?? []).at(-1),
    givesAdvice:
      environment.get("GIT_ADVICE") === undefined ||
      !gitHas(gitVersion, "adviceSwitch") ||
      environment.isTrue("GIT_ADVICE"),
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

/** Some tools spell out where the repository and its index are, and so does Git for its hooks. */
function checkPlaces(
  environment: Environment,
  cwd: Bytes,
  { gitDir, worktree }: RepositoryLocation,
  elsewhere: Elsewhere | undefined,
): void {
  const leadsTo = (given: Bytes, expected: Bytes, from = cwd): boolean =>
    given === expected || (given !== "" && unlessMissing(() => realPath(resolveFrom(from, given))) === expected);
  const [directory, top, index] = ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"].map((name) => environment.get(name));
  if (environment.get("GIT_COMMON_DIR") !== undefined) throw new HandOff("variable", "GIT_COMMON_DIR is set");
  if (elsewhere?.second) return;
  // Given the git directory alone, Git takes the working directory for the top of the work tree.
  if (!leadsTo(directory ?? gitDir, gitDir) || !leadsTo(top ?? (directory === undefined ? worktree : cwd), worktree))
    throw new HandOff("other-place", "--git-dir, --work-tree or their variables name another repository");
  // Git has moved to the top of the work tree by the time that it opens the index.
  if (
    index !== undefined &&
    !elsewhere &&
    (!/(^|\/)index$/.test(index) || !leadsTo(`${index.slice(0, -"index".length)}.`, gitDir, worktree))
  )
    throw new HandOff("variable", "GIT_INDEX_FILE names another index");
}
