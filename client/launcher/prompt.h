// `tgit prompt` where no daemon answers, as protocol/prompt/ has it. It is here too because a shell asks before every
// line, and Node takes dozens of times as long to start as Git takes in a small repository. Whatever is rare or needs a
// message is left to the Node client. test/client/commands/native-prompt.test.ts holds the two against each other.
#pragma once

#include "launcher.h"

struct prompt_options {
  bool is_json, escapes_for_zsh;
  const char *format;
};

// A name is NULL where there is none.
struct prompt_state {
  const char *branch, *oid, *upstream, *operation, *rebased_branch;
  long ahead, behind, staged, unstaged, untracked, conflicted, stashed, step, steps;
};

// prompt.c
// `command` points at the word `prompt` in `args`. Returns the line, which is empty outside a work tree, or NULL.
const char *prompt_by_git(char **args, char **command, bool without_monitor);

// prompt-operation.c
// False if only Git can tell.
bool find_operation(struct prompt_state *state, const char *git_dir);

// prompt-render.c
// False unless the arguments only shape the line, and do so without a mistake.
bool parse_prompt_options(struct prompt_options *options, char **args);
// Returns the line, or NULL for a mistake in the format or a name that must be spelled with escapes.
char *render_prompt(const struct prompt_options *options, const struct prompt_state *state);
