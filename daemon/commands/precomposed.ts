import type { RepositoryFiles } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";
import { precompose } from "../system/precompose.ts";
import type { Invocation } from "./invocation.ts";

/** With `core.precomposeUnicode`, Git on macOS composes its arguments and the name of its directory before it uses them. */
export async function precomposed(invocation: Invocation, files: RepositoryFiles): Promise<Invocation> {
  const { args, pathspecContext: context, overrides } = invocation;
  if ([...args, context.worktree, context.prefix].every((text) => precompose(text) === text)) return invocation;
  if (overrides.some(([key]) => key === "core.precomposeunicode"))
    throw new HandOff("config", "core.precomposeUnicode is set for this command");
  await files.refresh();
  if (!files.current().settings.precomposeUnicode) return invocation;
  const pathspecContext = { ...context, worktree: precompose(context.worktree), prefix: precompose(context.prefix) };
  return { ...invocation, args: args.map(precompose), pathspecContext };
}
