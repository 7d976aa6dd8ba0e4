// A day of a developer who types Git commands. Nothing here was chosen for being quick with tgit.

/**
 * What the lines can call. They run in `sh`, at the top of a clone. `$A` to `$D` are files of 300 lines in the directory `$DIR`,
 * and every batch of the colleagues' commits appends to `$D`. `$ROUND` counts the days, and `$LINE` the lines.
 */
export const FUNCTIONS = String.raw`
  edit() { at=$((LINE * 3 + 1)); for file; do sed -i "$at a /* $ROUND $LINE */" "$file"; at=$(((at + 97) % 290 + 1)); done; }
  append() { echo "/* $ROUND $LINE */" >>"$1"; }
  resolve() { sed -i '/^<<<<<<<\|^=======\|^>>>>>>>/d' "$1"; }
  colleagues_push() { git -C "$ORIGIN" update-ref refs/heads/main "refs/batches/$((ROUND * 2 + $1))"; }
`;

/** It prints the text that it is given, so that the templates are compared. `$TODO` edits the list of a rebase. */
export const EDITOR = String.raw`#!/bin/sh
  case $1 in
    *git-rebase-todo) sed -i "$TODO" "$1" ;;
    *) cat "$1" >&2; sed -i '1s/^$/typed in the editor/' "$1" ;;
  esac
`;

export interface DayLine {
  /** What happens first, and is not timed. */
  readonly before?: string;
  /** It must succeed, so a command that is to stop at a conflict has a `!` before it. */
  readonly typed: string;
}

const line = (typed: string, before?: string): DayLine => ({ typed, before });

export const DAY: readonly DayLine[] = [
  // Catching up, and starting a branch.
  line("git pull --ff-only", "colleagues_push 1"),
  line("git log --oneline -5"),
  line("git switch -c work$ROUND"),
  line('git grep -n "value150 " -- "$DIR"'),

  // Three commits, staged in three ways.
  line("git status", 'edit "$A" "$A" "$B"'),
  line("git diff"),
  line("printf 'n\\ny\\ny\\n' | git add -p"),
  line("git diff --staged"),
  line("git commit -v"),
  line("git status -sb"),
  line('git add "$DIR"', 'edit "$C"; echo new >"$DIR/bench-new$ROUND.c"'),
  line("git commit -m second"),
  line('git commit -m third "$B"', 'edit "$B"'),
  line("git commit -a --amend", 'append "$B"'),

  // Tidying them.
  line("git commit -a --fixup HEAD~", 'edit "$C"'),
  line("git rebase -i --autosquash main"),
  line("TODO=2s/^pick/edit/ git rebase -i main"),
  line("git status"),
  line("git commit -a --amend --no-edit", 'append "$C"'),
  line("git rebase --continue"),

  // An interruption, and second thoughts.
  line("git stash -u", 'edit "$A" "$C"; echo note >"$DIR/bench-notes"'),
  line("git switch main"),
  line("git switch -"),
  line("git stash pop"),
  line("printf 'y\\nn\\n' | git restore -p", 'rm "$DIR/bench-notes"'),
  line("git add -u"),
  line("echo y | git reset -p"),
  line("echo y | git stash -p"),
  line("git stash pop"),
  line("git reset --hard"),

  // A pull that conflicts.
  line("git commit -am mine", 'append "$D"'),
  line("! git pull --rebase origin main", "colleagues_push 2"),
  line("git status"),
  line("git diff"),
  line('git add "$D"', 'resolve "$D"'),
  line("git rebase --continue"),
  line("git status"),

  // A port to an older release, and a merge that conflicts.
  line("git switch -c port$ROUND main"),
  line("git cherry-pick work$ROUND~3"),
  line("git revert HEAD"),
  line("git format-patch -1 --stdout work$ROUND~3 | git am"),
  line("git commit -am theirs", 'append "$D"'),
  line("! git merge origin/main"),
  line('git add "$D"', 'resolve "$D"'),
  line("git commit"),

  // Looking for the commit that broke something. The first two change 300 files.
  line("git switch -q --detach main~100"),
  line("git switch -q main"),
  line("git bisect start main main~100"),
  line("git bisect good"),
  line("git bisect bad"),
  line("git bisect reset"),
  line("git status"),
];
