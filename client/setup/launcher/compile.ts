import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { GLOBAL_OPTIONS } from "../../../protocol/git/global-options.ts";
import { LENT_SUFFIX, LISTENING_SUFFIX, RELAYED_SUFFIX } from "../../../protocol/git/lent-config.ts";
import { GITS_SIBLING, WRAPPERS_VARIABLE } from "../../../protocol/git/run-git.ts";
import { STATUS_COMMAND } from "../../../protocol/git/status-command.ts";
import { SCANNING, WITHOUT_MONITOR } from "../../../protocol/git/scanning.ts";
import { LINK_NOTE_SUFFIX, PACKAGE_ROOT, VERSION } from "../../../protocol/installation.ts";
import { MAX_FORMAT_DEPTH } from "../../../protocol/prompt/expand-format.ts";
import { DEFAULT_PROMPT_FORMAT } from "../../../protocol/prompt/render-prompt.ts";
import { DAEMON_NODE_FLAGS, QUIET_START, REPORT_FD } from "../../../protocol/wire/launch.ts";
import { FORWARDED_VARIABLES, RELAY_COMMAND } from "../../../protocol/wire/messages.ts";
import { CONFIRM_COMMAND, FIRST_PRIVATE_DESCRIPTOR, PRIVATE_FILE_NAME } from "../../../protocol/wire/narrowed-run.ts";
import {
  HELD_FILES,
  OPENS_INDEXES,
  OTHER_INDEX_COMMAND,
  SNAPSHOT_COMMAND,
} from "../../../protocol/wire/other-index.ts";
import { NO_TOKEN } from "../../../protocol/wire/token.ts";
import { MAX_TRACED_COMMAND_BYTES, TRACE, TRACE_CODES, TRACE_PLAIN_BYTES, WAY } from "../../../protocol/wire/trace.ts";
import {
  BRIDGE_DESCRIPTOR,
  EDITED_LIST,
  FIRST_SETTING,
  START_OVER_CODE,
  LAUNCHERS_FILES,
  NOTICE_FILE,
  TRANSACTS,
  NO_STAND_IN_MESSAGE,
  STAND_IN_BUNDLE,
  STAYING_CHILDREN,
  WRITE_COMMAND,
  WRITE_VARIABLES,
  WRITES_DIRECTORY,
} from "../../../protocol/wire/write-run.ts";
import * as limits from "../../connection/limits.ts";
import { ADMITTING_FILE, REQUEST_VARIABLES } from "../../connection/start-requests.ts";
import { GIT_BUILTINS } from "../../process/git-builtins.ts";
import { STEERING_VARIABLES } from "../../process/git-environment.ts";
import { DAEMON_VERBS, NAMED_GIT_VARIABLE, OWN_COMMAND_NAMES } from "../../process/own-command-names.ts";
import { COMPLETION_SCRIPTS, PROMPT_SCRIPTS } from "../../process/shell-scripts.ts";
import { linkingsOf, type Target } from "./targets.ts";

const SOURCES = path.join(PACKAGE_ROOT, "client", "launcher");
/** A virus scanner may hold up a new program for seconds. One that takes longer than this hangs. */
const FIRST_RUN_MS = 30_000;

/** In dist/. It names the Node that installed the launcher, so that the launcher itself fits any machine. */
export const NODE_RECORD = "node-path";

function cString(text: string): string {
  const escaped = [...Buffer.from(text)].map((byte) => `\\${byte.toString(8).padStart(3, "0")}`);
  return `"${escaped.join("")}"`;
}

/** The rows of `struct global_option` in launcher/options.c. */
function globalOptionRows(): string {
  const rows = [...GLOBAL_OPTIONS].flatMap(([name, { value, namesRepository, forGit }]) => {
    const flags = [value === "next" || value === "either", value === "attached" || value === "either", namesRepository];
    return forGit ? [] : [`{${cString(name)},${flags.map((flag) => (flag ? 1 : 0)).join()}},`];
  });
  return rows.join("");
}

/** What the launcher shares with the Node client, so that each list and limit is written once. */
function definitions(): string[] {
  const texts = {
    LINK_NOTE_SUFFIX,
    TRACE_CODES,
    TRACE_PLAIN_BYTES,
    WAY_WRITTEN: WAY.WRITTEN,
    WAY_HAND_OFF: WAY.HAND_OFF,
    VERSION,
    NO_TOKEN,
    QUIET_START,
    WRAPPERS_VARIABLE,
    GITS_SIBLING,
    NODE_RECORD,
    PRIVATE_FILE_NAME,
    CONFIRM_COMMAND,
    ...{ OPENS_INDEXES, OTHER_INDEX_COMMAND, SNAPSHOT_COMMAND },
    ...{ HELD_INDEX: HELD_FILES.index, HELD_LOCK: HELD_FILES.lock },
    ...{ WRITE_COMMAND, WRITES_DIRECTORY, NOTICE_FILE, STAND_IN_BUNDLE, NO_STAND_IN_MESSAGE, TRANSACTS },
    ...Object.fromEntries(Object.entries(LAUNCHERS_FILES).map(([role, name]) => [`${role.toUpperCase()}_FILE`, name])),
    ...Object.fromEntries(Object.entries(WRITE_VARIABLES).map(([role, name]) => [`WRITE_VARIABLE_${role}`, name])),
    ...Object.fromEntries(Object.entries(TRACE).map(([name, words]) => [`TRACE_${name}`, words])),
    START_OVER_OPTION: EDITED_LIST.option,
    START_OVER_EDITOR: EDITED_LIST.editor,
    FIRST_WRITE_SETTING: FIRST_SETTING,
    ...{ RELAY_COMMAND, LENT_SUFFIX, RELAYED_SUFFIX, LISTENING_SUFFIX },
    NAMED_GIT_VARIABLE,
    DEFAULT_PROMPT_FORMAT,
    ADMITTING_FILE,
  };
  const ownLists = { OWN_COMMAND_NAMES, GIT_BUILTINS, STEERING_VARIABLES, WITHOUT_MONITOR, SCANNING };
  const scripts = { PROMPT_SCRIPTS: [...PROMPT_SCRIPTS].flat(), COMPLETION_SCRIPTS: [...COMPLETION_SCRIPTS].flat() };
  const lists = {
    ...ownLists,
    ...scripts,
    STATUS_COMMAND,
    STAYING_CHILDREN,
    REQUEST_VARIABLES,
    FORWARDED_VARIABLES,
    DAEMON_NODE_FLAGS,
    DAEMON_VERBS,
    TRACE_WAYS: (Object.keys(WAY) as (keyof typeof WAY)[]).flatMap((name) => [TRACE[name], WAY[name]]),
  };
  return [
    `-DGLOBAL_OPTIONS=${globalOptionRows()}`,
    ...Object.entries({
      ...limits,
      MAX_FORMAT_DEPTH,
      MAX_TRACED_COMMAND_BYTES,
      BRIDGE_DESCRIPTOR,
      START_OVER_CODE,
      REPORT_FD,
      FIRST_PRIVATE_DESCRIPTOR,
    }).map(([name, value]) => `-D${name}=${value}`),
    ...Object.entries(texts).map(([name, text]) => `-D${name}=${cString(text)}`),
    ...Object.entries(lists).map(([name, list]) => `-D${name}=${list.map((text) => `${cString(text)},`).join("")}`),
  ];
}

/** The command that compiles for this machine. */
export function ownCompiler(): string {
  const chosen = process.env["CC"]?.trim();
  // Without a toolchain, macOS's `cc` opens a dialog that offers to download one.
  if (!chosen && process.platform === "darwin" && spawnSync("xcode-select", ["-p"]).status !== 0) {
    throw new Error("the command line developer tools are not installed");
  }
  return chosen || "cc";
}

/** Throws with the compiler's words. */
export function compileLauncher(output: string, flags: readonly string[], command: string = ownCompiler()): void {
  const [compiler = "", ...own] = command.split(/\s+/);
  const sources = fs.readdirSync(SOURCES).filter((name) => name.endsWith(".c"));
  const args = [...own, "-std=c11", "-Wall", "-Wextra", ...definitions(), "-o", output, ...sources, ...flags];
  const { error, status, stderr } = spawnSync(compiler, args, { cwd: SOURCES, encoding: "utf8" });
  if (error || status !== 0) throw new Error(`${compiler} failed: ${error?.message ?? stderr}`, { cause: error });
}

/** The ways in which `command` might make a launcher for `target`, best first. */
export function compilations(target: Target, command: () => string): ((output: string) => void)[] {
  return linkingsOf(target).map((linking) => (output) => compileLauncher(output, ["-O2", ...linking], command()));
}

/** Throws unless the program answers as the launcher does outside a repository. */
export function checkRuns(launcher: string): void {
  const { stdout } = spawnSync(launcher, ["fsmonitor--hook", "2", ""], {
    cwd: path.dirname(launcher),
    env: { ...process.env, GIT_EXEC_PATH: undefined },
    encoding: "utf8",
    timeout: FIRST_RUN_MS,
    killSignal: "SIGKILL",
  });
  if (stdout !== `${NO_TOKEN}\0/\0`) throw new Error("the launcher does not run on this machine");
}
