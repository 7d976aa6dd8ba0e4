// What Git was in the middle of when it stopped, as protocol/prompt/find-operation.ts finds it.
#include "prompt.h"

static bool has(const char *directory, const char *name) {
  char path[PATH_MAX];
  return join(path, directory, name) && file_exists(path);
}

// Empty for a file that cannot be read. The next call overwrites it.
static char *first_line(const char *directory, const char *name) {
  static char text[PATH_MAX];
  char path[PATH_MAX];
  long size = join(path, directory, name) ? read_file(path, text, sizeof text - 1) : -1;
  text[size > 0 ? size : 0] = '\0';
  char *line = text + strspn(text, " \t\r\n");
  line[strcspn(line, "\r\n")] = '\0';
  return line;
}

static bool find_numbered(struct prompt_state *state, const char *git_dir, const char *name, const char *step,
                          const char *steps) {
  static char branch[PATH_MAX];
  static const char heads[] = "refs/heads/";
  char directory[PATH_MAX];
  if (!join(directory, git_dir, name) || !file_exists(directory)) return false;
  state->operation = has(directory, "applying") ? "am" : "rebase";
  state->step = strtol(first_line(directory, step), NULL, 10);
  state->steps = strtol(first_line(directory, steps), NULL, 10);
  const char *head = first_line(directory, "head-name");
  if (!strncmp(head, heads, strlen(heads))) state->rebased_branch = strcpy(branch, head + strlen(heads));
  return true;
}

// Between the commits of a series, only its list of what is left tells.
static const char *next_in_series(const char *git_dir) {
  char *word = first_line(git_dir, "sequencer/todo");
  word[strcspn(word, " \t")] = '\0';
  return !strcmp(word, "revert") ? "revert" : is_listed(word, LIST("p", "pick", )) ? "cherry-pick" : NULL;
}

bool find_operation(struct prompt_state *state, const char *git_dir) {
  // A rebase comes first, as it merges and picks on its way.
  if (find_numbered(state, git_dir, "rebase-merge", "msgnum", "end")) return true;
  if (find_numbered(state, git_dir, "rebase-apply", "next", "last")) return true;
  if (has(git_dir, "MERGE_HEAD")) state->operation = "merge";
  else if (has(git_dir, "CHERRY_PICK_HEAD")) state->operation = "cherry-pick";
  else if (has(git_dir, "REVERT_HEAD")) state->operation = "revert";
  else state->operation = next_in_series(git_dir);
  if (state->operation) return true;
  // Reftable keeps a stopped pick or revert in its tables. Its message is still a file.
  if (has(git_dir, "reftable") && has(git_dir, "MERGE_MSG")) return false;
  if (has(git_dir, "BISECT_LOG")) state->operation = "bisect";
  return true;
}
