import { type Bytes, fromText, joinRecords } from "../../protocol/bytes.ts";
import { messageOf } from "../../protocol/errors.ts";
import { type Action, type CommandRequest, encodeEnding, type Reply } from "../../protocol/wire/messages.ts";
import { CONFIRM_COMMAND, encodeNarrowedRun } from "../../protocol/wire/narrowed-run.ts";
import { OTHER_INDEX_COMMAND, SNAPSHOT_COMMAND } from "../../protocol/wire/other-index.ts";
import { CHANGES_ONLY_INDEX, encodeWriteRun, TRANSACTS, WRITE_COMMAND } from "../../protocol/wire/write-run.ts";
import { isFault, noteIfFault } from "../diagnostics/faults.ts";
import { IncidentLog } from "../diagnostics/incident-log.ts";
import { work } from "../diagnostics/work-counts.ts";
import { Abbreviations } from "../git/abbreviations.ts";
import type { InstalledGit } from "../git/installed-git.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import { HandOff, handOffCodeOf } from "../hand-off.ts";
import { Narrower } from "../private-index/narrower.ts";
import type { StatusCache } from "../status/status-cache.ts";
import type { StatusService } from "../status/status-service.ts";
import { checkWritesAreOn } from "../transaction/policy.ts";
import type { Writer } from "../transaction/writer.ts";
import { Aliases } from "./aliases.ts";
import { FileNeeded, type Planned, type Printed, type Sources, type Ways } from "./command.ts";
import { countHandOff, indexCommandIn } from "./count-hand-off.ts";
import { ContentCheck } from "./diff/content-check.ts";
import { Environment } from "./environment.ts";
import { KnownGits } from "./known-gits.ts";
import { type Invocation, parseInvocation } from "./invocation.ts";
import type { Lender } from "./lending/lender.ts";
import { checkNeeds } from "./needs.ts";
import { OtherIndexes } from "./other-index/other-indexes.ts";
import { checkOverrides } from "./overrides.ts";
import { Pagers } from "./pager.ts";
import { precomposed } from "./precomposed.ts";
import { type Refresh, Refresher } from "./refresh/refresher.ts";
import { deadlineFromNow } from "./refresh/store-status.ts";
import { readForSandbox } from "./sandboxed/sandboxed-read.ts";
import { COMMANDS } from "./table.ts";
import { Waits } from "./waits.ts";

type Answer = readonly [action: Action, body: Bytes, ticket?: string];

/** Answers command lines, or says why Git must. */
export class Dispatcher {
  readonly handOffs = new IncidentLog();
  readonly waits = new Waits();
  readonly writer: Writer;
  readonly #files: RepositoryFiles;
  readonly #status: StatusService;
  readonly #aliases: Aliases;
  readonly #pagers: Pagers;
  readonly #narrower: Narrower;
  readonly #gits: KnownGits;
  readonly #stop: () => void;
  readonly #lender: Lender;
  readonly #refresher: Refresher;
  readonly #others: OtherIndexes;
  readonly #sources: Omit<Sources, "cache" | "config">;

  constructor(files: RepositoryFiles, status: StatusService, lender: Lender, writer: Writer, stop: () => void) {
    this.#gits = new KnownGits(files);
    this.#stop = stop;
    this.#lender = lender;
    this.writer = writer;
    this.#refresher = new Refresher(lender, this.writer);
    this.#files = files;
    this.#status = status;
    this.#aliases = new Aliases(files);
    this.#pagers = new Pagers(files);
    this.#narrower = new Narrower(files);
    this.#sources = {
      revisions: files.revisions,
      abbreviations: new Abbreviations(files),
      contents: new ContentCheck(),
    };
    this.#others = new OtherIndexes({
      files,
      status,
      sources: this.#sources,
      checkGit: () => this.#gits.checkSameRules(files.git),
      read: (ways, invocation, cache) => this.#tryWays(ways, invocation, cache),
    });
  }

  /** `pid` is the client's, where the platform tells it. */
  async dispatch(request: CommandRequest, pid?: number): Promise<Reply<Bytes>> {
    if (request.args[0] === CONFIRM_COMMAND) return this.#confirm(request.args[1]);
    if (request.args[0] === WRITE_COMMAND) return this.writer.step(request.args.slice(1), new Environment(request.env));
    if (request.args[0] === OTHER_INDEX_COMMAND) return this.#others.step(request, pid);
    const recovery = this.writer.recover();
    if (recovery) await recovery;
    let command = indexCommandIn(request.args);
    let recognised: Invocation | undefined;
    let git: InstalledGit | undefined;
    const [askedAt, deadline] = [performance.now(), deadlineFromNow()];
    const lend = async (cause?: unknown): Promise<Bytes | undefined> =>
      this.#files.asking.run(git, () => recognised && this.#lender.settingFor(recognised, deadline, cause));
    try {
      git = await this.#gits.secondGitOf(new Environment(request.env), request.cwd);
      const [action, body, reason = ""] = await this.#files.asking.run(git, () =>
        this.#answer(request, pid, deadline, (invocation) => {
          [recognised, command] = [invocation, invocation.command];
        }),
      );
      if (action === "other" && reason === "open") return { action, reason, body };
      if (action !== "input") work.answers++;
      if (action === "narrow" || action === "provisional") work.narrowed++;
      if (action === "run") work.planned++;
      if (action === "write" || action === "other") work.written++;
      const setting = action === "run" ? await lend() : undefined;
      // Git on a narrowed index is soon done, and a look at it would cost a tenth of the answer.
      this.waits.noteAnswer(askedAt, action === "run" || action === "write" ? pid : undefined);
      return { action, reason, body: setting ? joinRecords(["-c", setting]) + body : body };
    } catch (error) {
      noteIfFault(error);
      const code = handOffCodeOf(error);
      if (code === "outdated") {
        this.#stop();
        return { action: "outdated", reason: fromText(messageOf(error)), body: code };
      }
      const charge = countHandOff(this.handOffs, command, code, messageOf(error));
      const setting = code === "reads-no-index" ? undefined : await lend(error);
      if (charge) this.waits.noteHandOff(askedAt, pid, charge);
      const body = setting ? joinRecords([code, setting]) : code;
      return { action: "hand-off", reason: fromText(messageOf(error)), body };
    }
  }

  /** For a client in other namespaces, whose command `isForSandboxes`. */
  async dispatchForSandbox(request: CommandRequest, pid: number): Promise<Reply<Bytes>> {
    try {
      const [action, body] = await this.#status.ask((cache) =>
        this.#files.asking.run(undefined, () =>
          readForSandbox(request, pid, cache, (ways, invocation) => this.#tryWays(ways, invocation, cache)),
        ),
      );
      work.answers++;
      return { action, reason: "", body };
    } catch (error) {
      noteIfFault(error);
      const code = handOffCodeOf(error);
      countHandOff(this.handOffs, indexCommandIn(request.args), code, messageOf(error));
      // Any other reason may name a path, and may have come up before the sandbox was looked at.
      const isPlain = code === "other-view" || code === "needs-refresh";
      const reason = isPlain ? fromText(messageOf(error)) : "the client is in a sandbox, and memory has no answer";
      return { action: "hand-off", reason, body: "other-view" };
    }
  }

  dispose(): void {
    this.#others.dispose();
  }

  #confirm(ticket: Bytes | undefined): Reply<Bytes> {
    if (this.#narrower.tickets.isGood(ticket)) return { action: "print", reason: "", body: "" };
    return { action: "hand-off", reason: "HEAD moved while Git ran on the narrowed index", body: "keeps-changing" };
  }

  async #answer(
    request: CommandRequest,
    pid: number | undefined,
    deadline: number,
    onRecognised: (invocation: Invocation) => void,
  ): Promise<Answer> {
    const files = this.#files;
    let invocation = parseInvocation(request, files.location, files.git.version);
    if (invocation.elsewhere || invocation.command === SNAPSHOT_COMMAND) return this.#others.answer(invocation, pid);
    const checkEnvironment = (): void => invocation.environment.check(files.location);
    const isAlias = !COMMANDS.has(invocation.command);
    if (isAlias) {
      checkEnvironment();
      invocation = await this.#aliases.expand(invocation, (name) => COMMANDS.has(name));
    }
    onRecognised(invocation);
    this.#lender.noteCommand(invocation);
    if (process.platform === "darwin") invocation = await precomposed(invocation, files);
    const ways = COMMANDS.get(invocation.command)!(invocation);
    if (!isAlias) checkEnvironment();
    if (invocation.environment.get("GIT_NO_REPLACE_OBJECTS") !== undefined && this.#sources.revisions.mayBeReplaced())
      throw new HandOff("revision", "replace refs are turned off, and the repository may have some");
    if ("inputTerminator" in ways) return accepted(["input", ways.inputTerminator], invocation);
    const answerFrom = async (cache: StatusCache): Promise<{ answer: Answer; refresh: Refresh | undefined }> => {
      const answer = await this.#tryWays(ways, invocation, cache);
      this.#gits.checkSameRules(files.git);
      return { answer, refresh: await this.#refresher.plan(invocation, cache) };
    };
    // A turn may start from the work of another client.
    const git = files.asking.second;
    const { answer, refresh } = await this.#status.ask((cache) =>
      files.asking.run(git, () =>
        invocation.pathspecContext.budget.during(files.turns, files.current().index.count, () => answerFrom(cache)),
      ),
    );
    await refresh?.(deadline);
    return answer;
  }

  async #begin(
    written: NonNullable<Ways["written"]>,
    invocation: Invocation,
    sources: Sources,
  ): Promise<Answer | undefined> {
    checkWritesAreOn(this.#files, sources.config);
    if (!invocation.accepts.includes(TRANSACTS)) throw unableClient();
    await checkNeeds(["no-lock"], sources.cache);
    this.#files.objects.renewIfStale();
    const plan = await this.writer.whileBusy(() => written(sources));
    if (!plan) return undefined;
    const run = await this.writer.begin(plan, invocation, sources.config);
    return ["write", encodeWriteRun(run), plan.changesOnlyIndex ? CHANGES_ONLY_INDEX : ""];
  }

  /** A write on a private index. A read from memory if that is possible, and else on a narrowed index. */
  async #tryWays(
    { needs = [], written, fromMemory, narrowed, pages = false }: Ways,
    invocation: Invocation,
    cache: StatusCache,
  ): Promise<Answer> {
    const { environment: variables, overrides, globalArgs, accepts, stdoutIsTerminal } = invocation;
    const { config: stored } = cache.files.current();
    variables.checkDirectoryName(stored, this.#files.location);
    let cause: unknown = checkOverrides(overrides, cache.files.current());
    const config = stored.with(overrides);
    const sources = { ...this.#sources, cache, config };
    const pager = await this.#pagers.of(invocation, config, pages);
    if (pager !== undefined) cause ??= new HandOff("pager", "Git runs a pager");
    try {
      const answer = written && pager === undefined ? await this.#begin(written, invocation, sources) : undefined;
      if (answer) return answer;
    } catch (error) {
      if (error instanceof FileNeeded) return ["input", error.body];
      if (!fromMemory || isFault(error) || handOffCodeOf(error) === "busy") throw error;
    }
    await checkNeeds(needs, cache);
    try {
      if (fromMemory && !cause) return accepted(answerOf(await fromMemory(sources)), invocation);
    } catch (error) {
      if (!(error instanceof HandOff) || error.code === "busy") throw error;
      cause = error;
    }
    if (!narrowed || !accepts.includes("narrow")) throw cause ?? unableClient();
    try {
      const narrowing = await narrowed(sources, cause);
      const run = await this.#narrower.narrow(narrowing, { globalArgs, variables, config, pager, stdoutIsTerminal });
      return accepted([run.ticket ? "provisional" : "narrow", encodeNarrowedRun(run), run.ticket], invocation);
    } catch (error) {
      noteIfFault(error);
      const reasons = new Set([cause ?? error, error].map(messageOf));
      throw new HandOff(handOffCodeOf(error), fromText([...reasons].join(", and ")));
    }
  }
}

function answerOf(outcome: Printed | Planned): Answer {
  if (typeof outcome === "string") return ["print", outcome];
  if ("run" in outcome) return ["run", joinRecords(outcome.run)];
  const { code, stdout = "", stderr = "" } = outcome;
  return code === 0 && stderr === "" ? ["print", stdout] : ["exit", encodeEnding({ code, stdout, stderr })];
}

function accepted(answer: Answer, { accepts }: Invocation): Answer {
  const [action] = answer;
  if (action === "print" || action === "run" || accepts.includes(action)) return answer;
  throw unableClient();
}

function unableClient(): HandOff {
  return new HandOff("client-unable", "this client can only print an answer, or run Git on the real index");
}
