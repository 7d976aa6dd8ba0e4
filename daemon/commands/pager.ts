import type { Bytes } from "../../protocol/bytes.ts";
import { PerGit } from "../git/asking-git.ts";
import { type Config, parseBoolean } from "../git/config/config.ts";
import type { RepositoryFiles } from "../git/repository-files.ts";
import type { Invocation } from "./invocation.ts";

/** Works out which pager Git would start. */
export class Pagers {
  readonly #files: RepositoryFiles;
  /** The one that this Git was built with. */
  readonly #standard = new PerGit(() => this.#askStandard());

  constructor(files: RepositoryFiles) {
    this.#files = files;
  }

  /** Undefined for none. `byDefault` says whether the command pages where no option or setting decides. */
  async of(invocation: Invocation, config: Config, byDefault: boolean): Promise<Bytes | undefined> {
    const { command, environment, stdoutIsTerminal, paging } = invocation;
    if (!stdoutIsTerminal) return undefined;
    // Once `--paginate` has decided, Git does not look at the command's own setting.
    const own = paging === undefined ? config.raw(`pager.${command}`) : undefined;
    const isWanted = own === undefined ? undefined : parseBoolean(own);
    const isCommand = own !== undefined && isWanted === undefined;
    if (!(paging ?? (isCommand || (isWanted ?? byDefault)))) return undefined;
    const chosen =
      environment.get("GIT_PAGER") ?? (isCommand ? own : config.string("core.pager")) ?? environment.get("PAGER");
    const pager = chosen ?? (await this.#standard.of(this.#files.git));
    return pager === "" || pager === "cat" ? undefined : pager;
  }

  async #askStandard(): Promise<Bytes> {
    const { git, location } = this.#files;
    const env = { GIT_PAGER: undefined, PAGER: undefined };
    return (await git.output(location, ["var", "GIT_PAGER"], { env })).replace(/\n$/, "");
  }
}
