// Reading a command line.
#include "launcher.h"

bool is_listed(const char *word, const char *const *list) {
  while (*list && strcmp(word, *list)) list++;
  return *list;
}

const char *take_value(char ***arg, const char *name) {
  size_t length = strlen(name);
  if (strncmp(**arg, name, length)) return NULL;
  if ((**arg)[length] == '=') return **arg + length + 1;
  return !(**arg)[length] && (*arg)[1] ? *++*arg : NULL;
}

// The table of protocol/git/global-options.ts, read as `splitGlobalOptions` reads it.
static const struct global_option {
  const char *name;
  bool takes_next_word, takes_attached_value, names_repository;
} OPTIONS[] = {GLOBAL_OPTIONS};

int global_option_words(char **arg, bool *names_repository) {
  if (!*arg || **arg != '-') return 0;
  size_t length = strcspn(*arg, "=");
  for (const struct global_option *option = OPTIONS; option < OPTIONS + sizeof OPTIONS / sizeof *OPTIONS; option++) {
    if (strncmp(*arg, option->name, length) || option->name[length]) continue;
    bool has_attached_value = (*arg)[length] == '=', takes_next_word = option->takes_next_word && !has_attached_value;
    if (takes_next_word ? !arg[1] : has_attached_value != option->takes_attached_value) return 0;
    if (names_repository && option->names_repository) *names_repository = true;
    return takes_next_word ? 2 : 1;
  }
  return 0;
}

char **find_command(char **arg, bool *names_repository) {
  for (int words; (words = global_option_words(arg, names_repository));) arg += words;
  return arg;
}
