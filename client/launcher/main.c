// Routes a command line, as client/cli.ts does.
#include "prompt.h"

static struct repository repository;

static enum discovery locate(char **args, char **command, bool walk_up) {
  if (!current_directory(repository.cwd)) return UNSURE;
  for (char **arg = args; arg < command; arg += global_option_words(arg, NULL)) {
    if (!strcmp(*arg, "-C") && !change_directory(&repository, arg[1])) return UNSURE;
  }
  return find_repository(&repository, walk_up);
}

// For a command from outside, as on a second git directory. The working directory stays what `locate` has found.
static enum discovery locate_named_worktree(char **args, char **command) {
  const char *named = get_variable("GIT_WORK_TREE");
  for (char **arg = args; arg < command; arg += global_option_words(arg, NULL)) {
    const char *value = take_value(&(char **){arg}, "--work-tree");
    if (value) named = value;
  }
  static struct repository there;
  strcpy(there.cwd, repository.cwd);
  if (!named || !change_directory(&there, named) || find_repository(&there, false) != FOUND) return NOWHERE;
  strcpy(repository.worktree, there.worktree);
  strcpy(repository.git_dir, there.git_dir);
  return FOUND;
}

static bool is_steered(void) {
  for (const char *const *name = LIST(STEERING_VARIABLES); *name; name++) {
    if (get_variable(*name)) return true;
  }
  return false;
}

// As `isBeingAddedOrRemoved` in connection/ask-daemon.ts.
static bool is_being_added_or_removed(void) {
  char common_dir[PATH_MAX];
  if (!get_variable("GIT_WORK_TREE")) return false;
  find_common_dir(common_dir, &repository);
  return strcmp(common_dir, repository.git_dir);
}

// Asks, and starts a daemon for the next question if there is none and one is wanted.
static struct reply ask(char **args, bool always_start) {
  struct reply reply = ask_daemon(&repository, args, NULL);
  if (reply.action != NO_DAEMON && reply.action != OUTDATED) return reply;
  bool is_candidate = !always_start && !is_enabled(&repository);
  const char *refusal = is_candidate ? turn_away(&repository) : NULL;
  if (!refusal && !is_users_own(&repository)) refusal = "the repository is another user's";
  if (!refusal && is_being_added_or_removed()) refusal = "Git is adding or removing this worktree";
  if (!refusal) request_daemon(&repository, is_candidate);
  if (reply.action != NO_DAEMON) return reply;
  reply.reason = refusal ? refusal : is_candidate ? "no daemon runs here yet" : "the daemon is starting";
  if (!refusal) reply.code = "starting";
  return reply;
}

// As `callerMarksFiles` in answer/run-hook.ts, which then waits for a daemon.
static bool caller_marks_files(void) {
  char text[4096] = {0}, file[64];
  const char *parent = read_file("/proc/self/status", text, sizeof text - 1) > 0 ? strstr(text, "\nPPid:") : NULL;
  if (!parent) return false;
  snprintf(file, sizeof file, "/proc/%llu/cmdline", strtoull(parent + strlen("\nPPid:"), NULL, 10));
  long size = read_file(file, text, sizeof text - 1);
  if (size > 0) text[size] = '\0';
  bool updates_index = false;
  for (long at = 0; at < size; at += (long)strlen(text + at) + 1) {
    if (updates_index && !strncmp(text + at, "--as", 4)) return true;
    if (!strcmp(text + at, "update-index")) updates_index = true;
  }
  return false;
}

// Git runs the hook at the top of its work tree, whatever GIT_DIR says. A repository further up would be another one.
static int run_hook(char **args) {
  if (!args[1] || strcmp(args[1], "2") || !args[2] || args[3]) {
    fputs("usage: tgit fsmonitor--hook 2 <token>\n", stderr);
    return 129;
  }
  if (locate(args, args, false) == FOUND) {
    struct reply reply = ask(args, true);
    if (reply.action == PRINT) return print_answer(reply.body, reply.size);
    if (reply.action != STALLED && caller_marks_files()) exec_client(args);
  }
  char rescan[RESCAN_REPLY_BYTES];
  return print_answer(rescan, rescan_reply(rescan, get_variable("GIT_EXEC_PATH")));
}

static int run_prompt(char **args, char **command) {
  // Other arguments, such as --help or a mistake, mean something outside a repository too.
  if (!parse_prompt_options(&(struct prompt_options){0}, command + 1)) exec_client(args);
  enum discovery discovery = is_steered() ? UNSURE : locate(args, command, true);
  if (discovery == NOWHERE) return 0;
  struct reply reply = {HAND_OFF, "only Git can find this repository", NULL, 0, "other-place"};
  if (discovery == FOUND) reply = ask(args, false);
  if (reply.action == PRINT) return carry_out(reply, &repository, args);
  const char *line = prompt_by_git(args, command, reply.action == STALLED);
  if (!line) exec_client(args);
  trace_hand_off(reply.code, reply.reason);
  return print_answer(line, strlen(line));
}

// Starts the daemon, and returns whether it serves with nothing to tell. If not, the Node client takes over its report.
static bool start_daemon(char **args, char **command) {
  if (locate(args, command, true) != FOUND) return false;
  struct connection connection = connect_to_daemon(&repository);
  if (connection.state == CONNECTED) disconnect(connection);
  return connection.state == NOBODY_LISTENS && make_runtime_directory() && start_daemon_and_await(&repository);
}

static int run_from_cache(char **args, char **command) {
  // The Node client compares the answer with a scanning Git's.
  const char *verify = get_variable("TGIT_VERIFY");
  if (verify && *verify) exec_client(args);
  // A real Git in between would have set its exec path.
  bool came_back = get_variable(WRAPPERS_VARIABLE) && !get_variable("GIT_EXEC_PATH");
  if (came_back) hand_off(args, "other-git", "a wrapper named git led back to tgit");
  enum discovery discovery = locate(args, command, true);
  if (discovery == NOWHERE) discovery = locate_named_worktree(args, command);
  if (discovery != FOUND) hand_off(args, "other-place", "not in a work tree");
  return carry_out(ask(args, false), &repository, args);
}

#ifdef WRITES_INDEX
// Returns only if the Node client is to have Git make the snapshot.
static void try_snapshot(char **args, char **command) {
  if (is_steered() || locate(args, command, true) != FOUND) return;
  char *word = *command;
  *command = SNAPSHOT_COMMAND;
  struct reply reply = through_other_index(ask(args, false), &repository, args, NULL);
  *command = word;
  trace_hand_off(reply.code, reply.reason);
}
#endif

// The lines that commands/near-misses.ts may answer.
static bool is_near_miss(char **args, char **command) {
  if (!args[0]) return true;
  if (!args[1]) return is_listed(args[0], LIST("--help", "-h", "--version", "-v", ));
  if (!command[0] || !command[1] || command[2]) return false;
  if (!strcmp(command[0], "daemon")) return is_listed(command[1], LIST(DAEMON_VERBS));
  return !strcmp(command[0], "help") && is_listed(command[1], LIST(OWN_COMMAND_NAMES));
}

// Whether the line is an `apply` that surely reads no index.
static bool is_plain_apply(char **command) {
  if (!command[0] || strcmp(command[0], "apply")) return false;
  for (char **arg = command + 1; *arg; arg++) {
    bool is_plain = **arg != '-' || !strncmp(*arg, "-p", 2) || !strncmp(*arg, "--whitespace=", 13);
    if (!is_plain && !is_listed(*arg, LIST("-", "--", "-R", "--reverse", "-v", "--check", "--stat", ))) return false;
  }
  return true;
}

int main(int argc, char **argv) {
  if (argc < 1) return 129;
  argv = begin_process(argv);
  begin_trace(argv + 1);
#ifdef WRITES_INDEX
  int code = run_as_child_of_write(argv);
  if (code >= 0) return code;
#endif
  bool names_repository = false;
  char **args = argv + 1, **command = find_command(args, &names_repository);
  const char *word = *command ? *command : "";
  if (command == args && !strcmp(word, "fsmonitor--hook")) return run_hook(args);
  // As `lentHookCommand` in protocol/git/hook-setting.ts has Git start it.
  if (argc == 3 && !strcmp(args[0], "2") && get_variable("GIT_EXEC_PATH") && !strcmp(base_name(argv[0]), "tgit")) {
    return run_hook((char *[]){"fsmonitor--hook", args[0], args[1], NULL});
  }
  // Under the name `git`, programs parse the version and the user may have commands of tgit's names.
  bool is_named_git = is_listed(base_name(argv[0]), LIST("git", "git" PROGRAM_SUFFIX, ));
  if (is_named_git && is_listed(word, LIST(OWN_COMMAND_NAMES)) && strcmp(word, "fsmonitor--daemon")) {
    set_variable(NAMED_GIT_VARIABLE, "1");
    exec_client(args);
  }
  // The Node client words the refusal.
  if (names_repository && is_listed(word, LIST(OWN_COMMAND_NAMES))) exec_client(args);
  int printed = print_shell_script(args);
  if (printed >= 0) return printed;
  if (!strcmp(word, "prompt")) return run_prompt(args, command);
#ifdef WRITES_INDEX
  if (!strcmp(word, "snapshot")) try_snapshot(args, command);
#endif
  bool is_start = !strcmp(word, "fsmonitor--daemon") && command[1] && !strcmp(command[1], "start") && !command[2];
  // With -c or GIT_CONFIG_*, the starter has settings that the daemon does not see.
  bool is_plain = command == args && !get_variable("GIT_CONFIG_PARAMETERS") && !get_variable("GIT_CONFIG_COUNT");
  if (is_start && is_plain && !is_steered() && start_daemon(args, command)) return 0;
  if (is_listed(word, LIST(OWN_COMMAND_NAMES)) || (!is_named_git && is_near_miss(args, command))) exec_client(args);
  bool is_gits = !*word || *word == '-' || is_listed(word, LIST(GIT_BUILTINS)) || is_plain_apply(command);
#ifdef WRITES_INDEX
  if (is_gits && *word && locate(args, command, true) == FOUND) recover_writes(&repository, true);
#endif
  if (is_gits) hand_off(args, "other-command", "not a command that the daemon answers");
  return run_from_cache(args, command);
}
