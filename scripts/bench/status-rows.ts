import { EDITOR_COMMANDS } from "../editor-commands.ts";
import { outlastRaciness } from "../lab/sample-repository.ts";
import { checkedCommand, type CommandLine, commandLine, PORCELAIN } from "./checked-command.ts";
import { type Contender, type ContenderName, LABELS } from "./contenders.ts";
import { spread } from "./fixture.ts";
import { interleave, trialsOf } from "./interleave.ts";
import type { Row, Target } from "./row.ts";
import { faster, tailWithin, within } from "./targets.ts";

const LONG = commandLine("status");
const ALL_UNTRACKED = commandLine("status", "--porcelain", "-uall");
const ADD_NOTHING: CommandLine = { ...commandLine("add", "-A"), oracleArgs: ["add", "-A", "--dry-run"] };
const FORMS = { "status --porcelain": PORCELAIN, status: LONG, "status --porcelain -uall": ALL_UNTRACKED };

/** A file from the middle of the tree. */
export function fileToEdit({ copy }: Contender): string {
  return spread(copy.fixture.editable, 1)[0]!;
}

interface Repetition {
  readonly command: CommandLine;
  readonly afterEdit?: boolean;
  /** Contenders that no target of the row compares with. */
  readonly sparing?: readonly ContenderName[];
  /** Scales the rounds: a target that asks about a small difference needs more, one with no tail needs fewer. */
  readonly roundsFactor?: number;
}

function repeated({ command, afterEdit, sparing = [], roundsFactor = 1 }: Repetition): Row["measure"] {
  return async (stage) => {
    const ask = checkedCommand(stage, command);
    const askAfterEdit = async (contender: Contender): Promise<number> => {
      contender.copy.edit(fileToEdit(contender));
      const ms = await ask(contender, "edited");
      // Each timed edit then changes the answer, so a stale one cannot pass.
      contender.copy.undoEdits();
      await ask(contender);
      return ms;
    };
    const trials = trialsOf(stage, afterEdit ? askAfterEdit : ask).map((trial) => {
      return { ...trial, sparing: sparing.some((name) => LABELS[name] === trial.label) };
    });
    const samples = await interleave(trials, Math.ceil(stage.rounds * roundsFactor));
    if (!afterEdit) return samples;
    // Git does not record a file's new times within the same second, which would leave later rows a file to compare.
    await outlastRaciness();
    for (const contender of stage.contenders) {
      contender.copy.edit(fileToEdit(contender));
      contender.copy.undoEdits();
      contender.copy.settle();
    }
    return samples;
  };
}

/** The three forms of status, clean and straight after an edit. */
export function formRows(tenfold: boolean): Row[] {
  return Object.entries(FORMS).flatMap(([form, command]) => {
    return [false, true].map((afterEdit): Row => {
      const isHeadline = command === PORCELAIN;
      const targets: Target[] = tenfold
        ? [faster(100, LABELS.peer), within(1.3, LABELS.small), tailWithin(3)]
        : [faster(25, LABELS.peer), tailWithin(3)];
      const comparesWithGit = isHeadline && !tenfold;
      if (comparesWithGit) targets.push(faster(45, LABELS.git));
      if (comparesWithGit && !afterEdit) targets.push(faster(2, LABELS.git, LABELS.hook));
      const sparing: ContenderName[] = comparesWithGit ? ["watchman"] : ["git", "watchman", "hook"];
      return {
        title: `${form}, ${afterEdit ? "after one edit" : "clean"}`,
        contenders: ["tgit", "peer", "git", "watchman", tenfold ? "small" : "hook"],
        charted: isHeadline && afterEdit,
        targets,
        measure: repeated({ command, afterEdit, sparing }),
      };
    });
  });
}

/** What people and their tools run, on the tree as it is, with line-end conversion, and with a submodule. */
export function everydayRows(): Row[] {
  const commands: [string, CommandLine][] = [
    ["add -A, nothing to add", ADD_NOTHING],
    ...EDITOR_COMMANDS.map((command): [string, CommandLine] => [command.name, command]),
  ];
  const targets = [faster(10, LABELS.peer)];
  const plain = commands.map(([title, command]): Row => {
    const sparing: ContenderName[] = ["git", "watchman", "hook"];
    return {
      title,
      contenders: ["tgit", "peer", ...sparing],
      targets,
      measure: repeated({ command, sparing, roundsFactor: 1 / 3 }),
    };
  });
  const varied = (["text-auto", "submodule"] as const).flatMap((variant) => {
    const suffix = variant === "submodule" ? "with a submodule" : "with text=auto";
    return [...Object.entries(FORMS).slice(1), ...commands].map(([title, command]): Row => {
      const measure = repeated({ command, roundsFactor: 1 / 3 });
      return { title: `${title}, ${suffix}`, contenders: ["tgit", "peer"], variant, targets, measure };
    });
  });
  return [...plain, ...varied];
}

export const SOCKET_ROW: Row = {
  title: "the peer's status --porcelain on tgit's socket",
  contenders: ["peer", "socket"],
  targets: [within(1.05, LABELS.peer, LABELS.socket)],
  measure: repeated({ command: PORCELAIN, roundsFactor: 3 }),
};
