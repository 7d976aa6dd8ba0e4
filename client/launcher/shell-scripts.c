// Prints the scripts that a shell's start-up file asks for, so that opening a shell starts no Node.
#include "launcher.h"

// `scripts` lists each shell, followed by its file in `folder`.
static int print_script(const char *folder, const char *const *scripts, const char *shell) {
  static char text[65536];
  char directory[PATH_MAX], path[PATH_MAX];
  while (*scripts && strcmp(*scripts, shell)) scripts += 2;
  if (!*scripts || !find_in_package(directory, folder) || !join(path, directory, scripts[1])) return -1;
  long size = read_file(path, text, sizeof text);
  return size > 0 && (size_t)size < sizeof text ? print_answer(text, (size_t)size) : -1;
}

int print_shell_script(char **args) {
  if (!args[0] || !args[1]) return -1;
  if (!strcmp(args[0], "completion")) {
    return args[2] ? -1 : print_script("share/completions", LIST(COMPLETION_SCRIPTS), args[1]);
  }
  char **option = args + 1;
  const char *shell = strcmp(args[0], "prompt") ? NULL : take_value(&option, "--init");
  return shell && !option[1] ? print_script("share/prompt", LIST(PROMPT_SCRIPTS), shell) : -1;
}
