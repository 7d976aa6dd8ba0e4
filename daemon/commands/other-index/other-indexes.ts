import path from "node:path";
import { type Bytes, fromText } from "../../../protocol/bytes.ts";
import { messageOf } from "../../../protocol/errors.ts";
import { endpointOf } from "../../../protocol/place/endpoint.ts";
import type { Action, CommandRequest, Reply } from "../../../protocol/wire/messages.ts";
import { encodeOtherIndexStep, OPENS_INDEXES, type OtherIndexStep } from "../../../protocol/wire/other-index.ts";
import { noteIfFault } from "../../diagnostics/faults.ts";
import { Abbreviations } from "../../git/abbreviations.ts";
import type { Config } from "../../git/config/config.ts";
import { mayHaveHook } from "../../git/hooks.ts";
import type { RepositoryFiles } from "../../git/repository-files.ts";
import { HandOff, handOffCodeOf } from "../../hand-off.ts";
import { HeldFiles } from "../../other-index/held-files.ts";
import { OtherCache, OtherFiles } from "../../other-index/other-cache.ts";
import { Runs } from "../../other-index/runs.ts";
import { readSecondDirectory } from "../../other-index/second-directory.ts";
import type { StatusCache } from "../../status/status-cache.ts";
import type { StatusService } from "../../status/status-service.ts";
import { checkWritesAreOn } from "../../transaction/policy.ts";
import { FileNeeded, type Sources, type Ways } from "../command.ts";
import type { Invocation } from "../invocation.ts";
import { checkOverrides } from "../overrides.ts";
import { pendingRefresh } from "../refresh/pending-refresh.ts";
import { leftToGit, type Scene, type Use, useOf, WHOLE } from "./uses.ts";

type Answer = readonly [action: Action, body: Bytes, reason?: string];

/** What the dispatcher does for the real index too. */
interface Host {
  readonly files: RepositoryFiles;
  readonly status: StatusService;
  readonly sources: Omit<Sources, "cache" | "config">;
  readonly checkGit: () => void;
  readonly read: (ways: Ways, invocation: Invocation, cache: StatusCache) => Promise<Answer>;
}

/** Answers the commands that name another index of this work tree, and `snapshot`. */
export class OtherIndexes {
  readonly #host: Host;
  readonly #runs = new Runs();

  constructor(host: Host) {
    this.#host = host;
  }

  async answer(invocation: Invocation, pid: number | undefined): Promise<Answer> {
    const { files, status } = this.#host;
    const { elsewhere, accepts, environment, pathspecContext } = invocation;
    if (!pid || !accepts.includes(OPENS_INDEXES)) throw leftToGit(invocation);
    const use = useOf(invocation);
    environment.check(files.location);
    if (environment.get("GIT_NO_REPLACE_OBJECTS") !== undefined) throw leftToGit(invocation);
    const held = new HeldFiles(pid, accepts);
    const lock = "reads" in use ? "" : elsewhere ? `${elsewhere.index}.lock` : scratchFile(files, pid);
    if (!held.areOpen) return replyFor({ kind: "open", index: elsewhere?.index ?? "", lock });

    const git = files.asking.second;
    const inTurn = async (cache: StatusCache): Promise<Answer> => {
      const answer = await this.#answer(use, invocation, cache, { held, pid, lock });
      this.#host.checkGit();
      return answer;
    };
    return status.ask((cache) =>
      files.asking.run(git, () =>
        pathspecContext.budget.during(files.turns, files.current().index.count, () => inTurn(cache)),
      ),
    );
  }

  /** For `OTHER_INDEX_COMMAND`. */
  async step({ args: [, ticket = ""], accepts = [] }: CommandRequest, pid = 0): Promise<Reply<Bytes>> {
    try {
      const step = await this.#runs.goOn(ticket, pid, new HeldFiles(pid, accepts));
      return { action: "other", reason: step.kind, body: encodeOtherIndexStep(step) };
    } catch (error) {
      noteIfFault(error);
      return { action: "hand-off", reason: fromText(messageOf(error)), body: handOffCodeOf(error) };
    }
  }

  dispose(): void {
    this.#runs.dispose();
  }

  async #answer(
    use: Use,
    invocation: Invocation,
    cache: StatusCache,
    { held, pid, lock }: { held: HeldFiles; pid: number; lock: Bytes },
  ): Promise<Answer> {
    const { files: real } = this.#host;
    const { elsewhere, overrides, environment, globalArgs } = invocation;
    const second = elsewhere?.second && (await readSecondDirectory(real, elsewhere.second, use.needsWorktree));
    const files = second ? new OtherFiles(real, real.current().index, second) : real;
    const snapshot = files.current();
    if (real.current().settings.sparseCheckout || snapshot.settings.sparseCheckout)
      throw new HandOff("sparse-checkout", "this is a sparse checkout");
    environment.checkDirectoryName(snapshot.config, real.location);
    const { hashLength } = snapshot.index;
    const config = snapshot.config.with(overrides);
    const sources = { ...this.#host.sources, cache, config };
    const scene: Scene = {
      sources,
      readIndex: () => held.use("index", (descriptor) => this.#runs.indexes.read(descriptor, hashLength)),
      sourcesFor: async ({ index }, scope) => {
        checkOverrides(overrides, { ...snapshot, index });
        return { ...sources, cache: await OtherCache.of(cache, index, scope, second) };
      },
    };
    if ("reads" in use) return this.#read(use.reads, invocation, scene);

    const doubt = checkOverrides(overrides, snapshot);
    if (doubt) throw doubt;
    checkMayWrite(files, config, invocation);
    const syncs = config.raw("core.fsync") !== undefined;
    const terms = { pid, location: real.location, globalArgs, lock, hashLength, syncs };
    try {
      const job = await use.job(scene);
      return replyFor(await this.#runs.start(job, terms, held));
    } catch (error) {
      if (error instanceof FileNeeded) return ["input", error.body];
      throw error;
    }
  }

  async #read({ narrowed, ...ways }: Ways, invocation: Invocation, scene: Scene): Promise<Answer> {
    const { cache } = await scene.sourcesFor(await scene.readIndex(), WHOLE);
    if (cache.index.hasGitlinks || scene.sources.cache.files.current().index.hasGitlinks)
      throw new HandOff("submodule", "on another index, submodules are left to Git");
    const { fromMemory } = ways;
    const isSecond = invocation.elsewhere?.second !== undefined;
    if (!isSecond) await cache.followHead();
    const own = { revisions: cache.files.revisions, abbreviations: new Abbreviations(cache.files) };
    const inSecond = fromMemory && { fromMemory: (sources: Sources) => fromMemory({ ...sources, ...own }) };
    const answer = await this.#host.read(
      { ...ways, ...(isSecond ? inSecond : narrowed && { narrowed }) },
      invocation,
      cache,
    );
    if (await pendingRefresh(invocation, cache)) throw new HandOff("needs-refresh", "the index has times to refresh");
    return answer;
  }
}

function replyFor(step: OtherIndexStep): Answer {
  return ["other", encodeOtherIndexStep(step), step.kind];
}

/** What stands in for the lock where no index is to be written. */
function scratchFile({ location }: RepositoryFiles, pid: number): Bytes {
  return fromText(path.join(path.dirname(endpointOf(location.gitDir).excludes), `snapshot-${pid}`));
}

/** Git runs with no bridge here, and may run a second time, so it must start no program. */
function checkMayWrite(files: RepositoryFiles, config: Config, { command, paging }: Invocation): void {
  checkWritesAreOn(files, config);
  if (paging || config.raw(`pager.${command}`) !== undefined) throw new HandOff("pager", "Git may run a pager");
  if (config.raw("core.sharedrepository") !== undefined) throw new HandOff("config", "core.sharedRepository is set");
  if ([config, files.current().config].some((each) => mayHaveHook("post-index-change", files.location, each)))
    throw new HandOff("hook", "there is a post-index-change hook");
}
