import type { Bytes } from "../../protocol/bytes.ts";
import { HandOff } from "../hand-off.ts";
import type { Command } from "./command.ts";

const leftToGit: Command = ({ command }) => {
  throw new HandOff("other-command", `Git runs '${command}' itself`);
};

/**
 * The other commands that read or write the index. Clients send them so that the daemon can count them, and say whether
 * Git is to run with the monitor.
 */
export const LEFT_TO_GIT: readonly (readonly [Bytes, Command])[] = `
  bisect blame checkout-index difftool grep mergetool read-tree sparse-checkout submodule`
  .trim()
  .split(/\s+/)
  .map((name) => [name, leftToGit]);
