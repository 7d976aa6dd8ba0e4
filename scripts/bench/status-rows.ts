import { EDITOR_COMMANDS } from "../editor-commands.ts";
import { outlastRaciness } from "../lab/sample-repository.ts";
import { checkedCommand, type CommandLine, commandLine, PORCELAIN } from "./checked-command.ts";
import { type Contender, LABELS } from "./contenders.ts";
import { spread } from "./fixture.ts";
import { interleave, trialsOf, type Turns } from "./interleave.ts";
import type { Row } from "./row.ts";
import { faster, tailWithin, within } from "./targets.ts";

const LONG = commandLine("status");
const VS_CODE = EDITOR_COMMANDS.find(({ name }) => name === "VS Code")!;

/** A file from the middle of the tree. */
export function fileToEdit({ copy }: Contender): string {
  return spread(copy.fixture.editable, 1)[0]!;
}

interface Repetition {
  readonly command: CommandLine;
  readonly afterEdit?: boolean;
  readonly turns?: Turns;
}

function repeated({ command, afterEdit, turns }: Repetition): Row["measure"] {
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
    const samples = await interleave(trialsOf(stage, afterEdit ? askAfterEdit : ask), stage.rounds, turns);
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

const AFTER_EDIT = {
  title: "status, after one edit",
  bar: { panel: "Reads", label: "git status" },
  measure: repeated({ command: LONG, afterEdit: true }),
} as const;

/** An editor's status lists every untracked file. Line-end conversion and a submodule each add work to an answer. */
const EDITOR_ROWS = ([undefined, "text-auto", "submodule"] as const).map((variant): Row => ({
  title: `VS Code's status${variant ? `, with ${variant === "submodule" ? "a submodule" : "text=auto"}` : ""}`,
  contenders: ["tgit", "peer"],
  variant,
  targets: [faster(10, LABELS.peer)],
  measure: repeated({ command: VS_CODE }),
}));

export const STATUS_ROWS: readonly Row[] = [
  {
    title: "status --porcelain, clean",
    contenders: ["tgit", "peer", "git", "watchman", "hook"],
    targets: [faster(25, LABELS.peer), faster(45, LABELS.git), tailWithin(3), faster(2, LABELS.git, LABELS.hook)],
    measure: repeated({ command: PORCELAIN }),
  },
  {
    ...AFTER_EDIT,
    contenders: ["tgit", "peer", "git", "watchman"],
    targets: [faster(25, LABELS.peer), faster(45, LABELS.git), tailWithin(3)],
  },
  ...EDITOR_ROWS,
  {
    title: "the peer's status on tgit's socket",
    contenders: ["peer", "socket"],
    targets: [within(1.05, LABELS.peer, LABELS.socket)],
    // A target that asks about a small difference needs more samples.
    measure: repeated({ command: PORCELAIN, turns: { perRound: 4 } }),
  },
];

export const TENFOLD_STATUS_ROW: Row = {
  ...AFTER_EDIT,
  contenders: ["tgit", "peer", "small"],
  targets: [faster(100, LABELS.peer), within(1.3, LABELS.small), tailWithin(3)],
};
