import type { Bytes, RepoPath } from "../../protocol/bytes.ts";
import { conflictCode, type Entry, type Report } from "../status/report.ts";
import { paint } from "./palette.ts";
import { displayPath } from "./path-display.ts";
import { pathLines } from "./path-lines.ts";
import type { Style } from "./style.ts";

const LABELS: Record<string, string> = {
  A: "new file:",
  C: "copied:",
  D: "deleted:",
  M: "modified:",
  R: "renamed:",
  T: "typechange:",
};
const CONFLICT_LABELS: Record<string, string> = {
  DD: "both deleted:",
  AU: "added by us:",
  UD: "deleted by them:",
  UA: "added by them:",
  DU: "deleted by us:",
  AA: "both added:",
  UU: "both modified:",
};
const LABEL_WIDTH = 12;
const CONFLICT_LABEL_WIDTH = 17;

/** What the long form says beyond the report. */
export interface LongContext {
  readonly hints: boolean;
  /** What starts each line under `status.displayCommentPrefix`, or `""`. */
  readonly comment: Bytes;
  readonly merging: boolean;
  readonly listsUntracked: boolean;
  /** The share of tracked files present, where a sparse index does not hide it. */
  readonly sparse: { readonly percent: number | undefined } | undefined;
}

export function formatLong(report: Report, style: Style, context: LongContext): Bytes {
  return new LongForm(report, style, context).write();
}

class LongForm {
  readonly #report: Report;
  readonly #style: Style;
  readonly #context: LongContext;
  readonly #conflicts: readonly Entry[];
  #out = "";

  constructor(report: Report, style: Style, context: LongContext) {
    this.#report = report;
    this.#style = style;
    this.#context = context;
    this.#conflicts = report.entries.filter(({ stages }) => stages);
  }

  write(): Bytes {
    const { branch, entries, untracked, ignored } = this.#report;
    const staged = entries.filter((entry) => entry.staged);
    const unstaged = entries.filter((entry) => entry.unstaged);
    const conflicted = this.#conflicts.length > 0;
    const committable = staged.length > 0 || (conflicted ? branch.oid === null : this.#context.merging);

    this.#writeBranch();
    this.#writeState();
    this.#writeStaged(staged);
    this.#writeConflicts();
    this.#writeUnstaged(unstaged);
    this.#writeOthers("Untracked files:", "add", untracked);
    this.#writeOthers("Ignored files:", "add -f", ignored);
    if (committable && !this.#context.listsUntracked) {
      this.#line(`Untracked files not listed${this.#aside("use -u option to show untracked files")}`, "");
    }
    if (!committable) this.#out += `${this.#summary(unstaged.length > 0 || conflicted)}\n`;
    if (this.#style.showStash && branch.stashes > 0) {
      this.#line(`Your stash currently has ${branch.stashes} ${branch.stashes === 1 ? "entry" : "entries"}`, "");
    }
    return this.#out;
  }

  #writeBranch(): void {
    const { name, description, uncountedDescription } = this.#report.branch;
    const { palette, countAheadBehind } = this.#style;
    const { comment, hints } = this.#context;
    const [, words, subject] =
      name === null ? /^(HEAD detached \w+ |.*)(.*)$/s.exec(description[0]!)! : ["", "On branch ", name];
    this.#out +=
      paint(palette.header, comment && `${comment} `) +
      paint(name === null ? palette.noBranch : palette.header, words!);
    this.#out += `${subject && paint(palette.branch, subject)}\n`;
    if (name === null || description.length === 0) return;

    const lines = countAheadBehind ? description : uncountedDescription;
    for (const line of lines) if (hints || !line.startsWith("  (")) this.#line(line);
    this.#out += `${comment && paint(palette.header, comment)}\n`;
  }

  #writeState(): void {
    const { merging, sparse } = this.#context;
    if (merging && this.#conflicts.length > 0) {
      this.#heading(
        "You have unmerged paths.",
        'fix conflicts and run "git commit"',
        'use "git merge --abort" to abort the merge',
      );
    } else if (merging)
      this.#heading("All conflicts fixed but you are still merging.", 'use "git commit" to conclude merge');
    if (merging) this.#line("");
    if (sparse) {
      const share = sparse.percent === undefined ? "" : ` with ${sparse.percent}% of tracked files present`;
      for (const line of [`You are in a sparse checkout${share}.`, ""]) this.#line(line);
    }
    if (this.#report.branch.oid === null) for (const line of ["", "No commits yet", ""]) this.#line(line);
  }

  #unstageHints(): string[] {
    const command = this.#report.branch.oid === null ? "rm --cached" : "restore --staged";
    return this.#context.merging ? [] : [`use "git ${command} <file>..." to unstage`];
  }

  #writeStaged(entries: readonly Entry[]): void {
    if (entries.length === 0) return;
    this.#heading("Changes to be committed:", ...this.#unstageHints());
    for (const entry of entries)
      this.#out += this.#item(this.#style.palette.added, this.#describe(entry, entry.staged!));
    this.#line("");
  }

  #writeConflicts(): void {
    if (this.#conflicts.length === 0) return;
    const codes = this.#conflicts.map(({ stages }) => conflictCode(stages!));
    const resolve = codes.every((code) => code === "DD")
      ? '"git rm <file>..."'
      : codes.some((code) => code.includes("D"))
        ? '"git add/rm <file>..." as appropriate'
        : '"git add <file>..."';
    this.#heading("Unmerged paths:", ...this.#unstageHints(), `use ${resolve} to mark resolution`);
    this.#conflicts.forEach(({ path }, at) => {
      this.#out += this.#item(
        this.#style.palette.unmerged,
        CONFLICT_LABELS[codes[at]!]!.padEnd(CONFLICT_LABEL_WIDTH) + this.#show(path),
      );
    });
    this.#line("");
  }

  #writeUnstaged(entries: readonly Entry[]): void {
    if (entries.length === 0) return;
    const dirtySubmodule = entries.some(({ submodule }) => submodule?.modified || submodule?.untracked);
    this.#heading(
      "Changes not staged for commit:",
      `use "git ${entries.some(({ unstaged }) => unstaged === "D") ? "add/rm" : "add"} <file>..." to update what will be committed`,
      'use "git restore <file>..." to discard changes in working directory',
      ...(dirtySubmodule ? ["commit or discard the untracked or modified content in submodules"] : []),
    );
    for (const entry of entries) {
      const { newCommits, modified, untracked } = entry.submodule ?? {};
      const notes = [
        newCommits && "new commits",
        modified && "modified content",
        untracked && "untracked content",
      ].filter(Boolean);
      const note = notes.length > 0 ? paint(this.#style.palette.header, ` (${notes.join(", ")})`) : "";
      this.#out += this.#item(this.#style.palette.changed, this.#describe(entry, entry.unstaged!), note);
    }
    this.#line("");
  }

  #writeOthers(title: string, command: string, paths: readonly RepoPath[]): void {
    if (paths.length === 0) return;
    this.#heading(title, `use "git ${command} <file>..." to include in what will be committed`);
    const form = [this.#style, this.#context.comment];
    this.#out += pathLines(paths, form, (path) => this.#item(this.#style.palette.untracked, this.#show(path)));
    this.#line("", "");
  }

  #summary(worktreeChanged: boolean): Bytes {
    if (worktreeChanged) return `no changes added to commit${this.#aside('use "git add" and/or "git commit -a"')}`;
    if (this.#report.untracked.length > 0) {
      return `nothing added to commit but untracked files present${this.#aside('use "git add" to track')}`;
    }
    if (this.#report.branch.oid === null)
      return `nothing to commit${this.#aside('create/copy files and use "git add" to track')}`;
    if (!this.#context.listsUntracked) return `nothing to commit${this.#aside("use -u to show untracked files")}`;
    return "nothing to commit, working tree clean";
  }

  #describe({ path, origin }: Entry, letter: string): Bytes {
    const from = origin && (letter === "R" || letter === "C") ? `${this.#show(origin.path)} -> ` : "";
    return LABELS[letter]!.padEnd(LABEL_WIDTH) + from + this.#show(path);
  }

  #show(path: RepoPath): Bytes {
    return displayPath(path, this.#style);
  }

  #aside(hint: string): string {
    return this.#context.hints ? ` (${hint})` : "";
  }

  #heading(title: string, ...hints: string[]): void {
    this.#line(title);
    if (this.#context.hints) for (const hint of hints) this.#line(`  (${hint})`);
  }

  #line(text: Bytes, colour = this.#style.palette.header): void {
    const { comment } = this.#context;
    this.#out += `${paint(colour, comment && text ? `${comment} ${text}` : comment + text)}\n`;
  }

  #item(colour: string, text: Bytes, note = ""): Bytes {
    return `${paint(this.#style.palette.header, `${this.#context.comment}\t`)}${paint(colour, text)}${note}\n`;
  }
}
