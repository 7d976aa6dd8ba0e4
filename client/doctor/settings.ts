import { type Bytes, splitRecords, toText } from "../../protocol/bytes.ts";
import { keyOf, OWN_SETTINGS, parseSetting, type SettingName } from "../../protocol/git/own-settings.ts";
import { runGit } from "../../protocol/git/run-git.ts";
import { gitIn } from "../process/git-environment.ts";
import { type Finding, note, problem } from "./finding.ts";

const NAMES = Object.keys(OWN_SETTINGS) as SettingName[];

/** With these, tgit marks the command line of a Git that it runs. A hook of that Git inherits them. */
const MARKS = /^tgit\.(narrowed|write)$/;

interface Entry {
  readonly value: Bytes | null;
  readonly origin: Bytes;
}

/** The `tgit.*` keys that Git sees in `directory`, and that do not do what the user meant. */
export async function checkSettings(directory: Bytes): Promise<Finding[]> {
  const args = ["config", "-z", "--show-origin", "--get-regexp", "^tgit\\."];
  const records = splitRecords((await runGit(args, gitIn({ worktree: directory }))).stdout);
  const inForce = new Map<Bytes, Entry>();
  for (let at = 0; at + 1 < records.length; at += 2) {
    const [key, value = null] = records[at + 1]!.split(/\n(.*)/s);
    inForce.set(key!, { value, origin: records[at]! });
  }
  return [...inForce].flatMap(([key, entry]) => judge(key, entry));
}

function judge(key: Bytes, { value, origin }: Entry): Finding[] {
  const isInFile = origin.startsWith("file:");
  const where = isInFile ? `in '${toText(origin.slice("file:".length))}'` : "on the command line";
  const name = NAMES.find((known) => keyOf(known) === key);
  if (name === undefined) {
    if (!isInFile && MARKS.test(key)) return [];
    const cure = `Remove it, or correct it to one of: ${NAMES.map((known) => `tgit.${known}`).join(", ")}.`;
    return [note("settings", `${toText(key)}, ${where}, is no setting of this tgit, and has no effect.`, cure)];
  }
  if (parseSetting(name, value) !== undefined) return [];
  const { choices, otherwise } = OWN_SETTINGS[name];
  const given = value === null ? "has no value" : `is '${toText(value)}'`;
  const summary = `tgit.${name} ${given} ${where}. tgit cannot use that, so ${otherwise}.`;
  return [problem("settings", summary, `Set it to ${choices}.`)];
}
