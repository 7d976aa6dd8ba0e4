// Asks Git for the state that the prompt shows, as `promptByGit` in commands/prompt.ts does.
#include "prompt.h"
#ifdef CAPTURES_OUTPUT

struct git_run {
  const char *const *options;
  char **args;
};

static void become_git(const void *context) {
  const struct git_run *run = context;
  exec_git(run->options, run->args);
}

// Runs Git with `options`, then the user's own global options, which end at `command`, then `words`.
static char *ask_git(const char *const *options, char **args, char **command, const char *const *words, size_t *size) {
  size_t given = (size_t)(command - args), count = 0;
  while (words[count]) count++;
  char **line = calloc(given + count + 1, sizeof *line);
  if (!line) return NULL;
  memcpy(line, args, given * sizeof *line);
  memcpy(line + given, words, count * sizeof *line);
  char *output = capture_output(become_git, &(struct git_run){options, line}, size);
  free(line);
  return output;
}

// The rest of `record`, if it starts with `prefix`.
static char *after(char *record, const char *prefix) {
  return strncmp(record, prefix, strlen(prefix)) ? NULL : record + strlen(prefix);
}

static void read_header(struct prompt_state *state, char *record) {
  char *value;
  if ((value = after(record, "# branch.oid "))) state->oid = strcmp(value, "(initial)") ? value : NULL;
  if ((value = after(record, "# branch.head "))) state->branch = strcmp(value, "(detached)") ? value : NULL;
  if ((value = after(record, "# branch.upstream "))) state->upstream = value;
  if ((value = after(record, "# stash "))) state->stashed = strtol(value, NULL, 10);
  if ((value = after(record, "# branch.ab "))) {
    state->ahead = strtol(value, &value, 10);
    state->behind = -strtol(value, NULL, 10);
  }
}

static void read_status(struct prompt_state *state, char *record, const char *end) {
  // The record after a rename's is the old path.
  for (bool is_old_path = false; record < end; record += strlen(record) + 1) {
    char kind = is_old_path ? '\0' : *record;
    is_old_path = kind == '2';
    if (kind == '#') read_header(state, record);
    state->untracked += kind == '?';
    state->conflicted += kind == 'u';
    if ((kind != '1' && kind != '2') || strlen(record) < 4) continue;
    state->staged += record[2] != '.';
    state->unstaged += record[3] != '.';
  }
}

const char *prompt_by_git(char **args, char **command, bool without_monitor) {
  static char *place, *status;
  struct prompt_options options;
  struct prompt_state state = {0};
  size_t size;
  if (!parse_prompt_options(&options, command + 1)) return NULL;
  place = ask_git(LIST(), args, command, LIST("rev-parse", "--is-inside-work-tree", "--absolute-git-dir", ), &size);
  // A global option may be to blame, which the Node client explains.
  if (!place) return command == args ? "" : NULL;
  char *git_dir = after(place, "true\n");
  if (!git_dir) return "";
  place[size - 1] = '\0';
  const char *const *quiet = LIST("--no-optional-locks", ), *const *scanning = LIST(SCANNING);
  status = ask_git(without_monitor ? scanning : quiet, args, command, LIST(STATUS_COMMAND), &size);
  if (!status) return NULL;
  read_status(&state, status, status + size);
  return find_operation(&state, git_dir) ? render_prompt(&options, &state) : NULL;
}

#else

const char *prompt_by_git(char **args, char **command, bool without_monitor) {
  (void)args, (void)command, (void)without_monitor;
  return NULL;
}

#endif
