// The Git of a transaction starts this program in place of each hook and each other program. It has the transaction
// make way, runs the real one, and has the transaction go on. If it cannot, it ends Git.
#include "transaction.h"
#ifdef WRITES_INDEX

// The bridge's own arguments while it bears the user's, each in a variable with its number after this.
#define OWN_ARGUMENT "TGIT_WRITE_ARGUMENT_"

static char *own_argument_name(size_t at) {
  static char name[sizeof OWN_ARGUMENT + 24];
  snprintf(name, sizeof name, OWN_ARGUMENT "%zu", at);
  return name;
}

// Hooks read their parent's command line, as to see whether a commit amends. So this process starts over with the user's.
static void take_users_line(const char *directory, char **argv) {
  size_t size, count = 0;
  char *text = read_whole(directory, LINE_FILE, &size);
  if (!text) return;
  for (size_t at = 0; at < size; at++) count += text[at] == '\0';
  char **line = next_fields(&(struct fields){text, text + size, false}, count);
  for (size_t at = 0; argv[at]; at++) set_variable(own_argument_name(at), argv[at]);
  if (line) execv("/proc/self/exe", line);
  for (size_t at = 0; argv[at]; at++) set_variable(own_argument_name(at), NULL);
}

// NULL unless this process has started over.
static char **own_arguments(void) {
  size_t count = 0;
  while (get_variable(own_argument_name(count))) count++;
  char **argv = count > 0 ? calloc(count + 1, sizeof *argv) : NULL;
  for (size_t at = 0; argv && at < count; at++) {
    argv[at] = (char *)get_variable(own_argument_name(at));
    set_variable(own_argument_name(at), NULL);
  }
  if (argv) prctl(PR_SET_NAME, "git");
  return argv;
}

static bool stays(const char *directory, char **args) {
  char two[40], mark[PATH_MAX];
  if (!strcmp(args[0], "apply") && join(mark, directory, LEAVING_FILE) && file_exists(mark)) return false;
  snprintf(two, sizeof two, "%s %s", args[0], args[1] ? args[1] : "");
  return is_listed(args[0], LIST(STAYING_CHILDREN)) || is_listed(two, LIST(STAYING_CHILDREN));
}

// Leaves the arguments for `run_maintenance` in transaction.c.
static bool put_off_maintenance(int held, char **args) {
  char text[MAX_PUT_OFF_BYTES] = {0};
  size_t size = 0;
  if (strcmp(args[0], "maintenance") || !args[1] || !args[2] || strcmp(args[2], "--auto")) return false;
  for (; *args; size += strlen(*args++) + 1) {
    if (size + strlen(*args) + 2 > sizeof text) return false;
    strcpy(text + size, *args);
  }
  return pwrite(held, text, sizeof text, PUT_OFF_AT) == sizeof text;
}

// Runs `words` with the arguments of `argv` after them. As Git does, gives a script with no first line to the shell.
static _Noreturn void become_program(char **words, char **argv) {
  size_t word_count = 0, count = 0;
  while (words[word_count]) word_count++;
  while (argv[count]) count++;
  char **line = calloc(1 + word_count + count, sizeof *line), *program = words[0];
  if (line) {
    line[0] = "/bin/sh";
    memcpy(line + 1, words, word_count * sizeof *line);
    memcpy(line + 1 + word_count, argv + 1, count * sizeof *line);
    become((const char *const *)line + 1);
    if (errno == ENOEXEC) become((const char *const *)line);
  }
  if (errno == ENOENT) fprintf(stderr, "error: cannot run %s: %s\n", program, strerror(errno));
  else fprintf(stderr, "fatal: cannot exec '%s': %s\n", program, strerror(errno));
  exit(1);
}

// The exit code of a step's reply. A failure's is 128.
static int code_of(const struct reply *reply) { return reply->action == EXIT ? atoi(reply->body) : 128; }

// Has the command end with `code`. Git ignores how many of its hooks end, and would go on.
static int end_git(const char *directory, pid_t git, int code) {
  char path[PATH_MAX], byte = (char)code;
  if (getppid() != git) return code;
  int running = join(path, directory, RUNNING_FILE) ? open(path, O_WRONLY) : -1;
  // If this fails, the command ends by the signal.
  if (running >= 0 && pwrite(running, &byte, 1, EXIT_CODE_AT) < 0) close(running);
  kill(git, signal_to_end_git());
  return code;
}

// Git has said on the terminal that it waits, and clears that line before it complains.
static void clear_waiting_hint(void) {
  const char *terminal = get_variable("TERM");
  if (isatty(STDERR_FILENO) && terminal && strcmp(terminal, "dumb")) fputs("\r\033[K", stderr);
}

// Git dies of these as its editor has.
static bool is_interrupt(int status) {
  int cause = WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status) - 128;
  return cause == SIGINT || cause == SIGQUIT;
}

// Git would name the link in its message. It takes this exit code for the same end.
static int report_death(const char *program, int status) {
  int cause = WTERMSIG(status);
  if (cause != SIGINT && cause != SIGQUIT && cause != SIGPIPE) {
    fprintf(stderr, "error: %s died of signal %d\n", program, cause);
  }
  return 128 + cause;
}

static int run_on_leave(const struct repository *repository, char *directory, char **argv, pid_t git, int held) {
  struct run run;
  bool is_direct = getppid() == git, is_link = strchr(argv[0], '/') && strcmp(base_name(argv[0]), "git");
  hold_signals();
  char *details[] = {is_direct ? "direct" : "indirect", (char *)base_name(argv[0]), argv[1] ? argv[1] : ""};
  struct reply reply = take_step(repository, "leave", directory, details);
  if (reply.action == PRINT) return 0;
  if (code_of(&reply) != 128) return code_of(&reply);
  if (reply.action != WRITE || !parse_run(&run, &reply)) return end_git(directory, git, 128);
  // A program may outlive the transaction, as a gc does.
  if (is_direct) close(held);
  close(BRIDGE_DESCRIPTOR);
  // To Git, this process's end is the program's.
  pid_t child = *run.next_step ? fork_with_signals(SIGKILL) : 0;
  if (child == 0) {
    apply_variables(run.env);
    release_signals();
    become_program(run.args, argv);
  }
  if (child < 0) perror("fatal: cannot start a process");
  // Others signal the whole group. A second SIGINT would cut the program's own cleaning up short.
  int status = child > 0 ? await(child, git) : 0;
  // Git has been killed, and whoever finishes the transaction may be at it.
  if (getppid() != git) return end_as(status, true);
  bool is_editor = !strcmp(run.next_step, "edited"), has_failed = is_editor && status && !is_interrupt(status);
  if (has_failed && WIFSIGNALED(status)) report_death(run.args[run.args[1] ? 3 : 0], status);
  if (has_failed) clear_waiting_hint();
  reply = take_step(repository, has_failed ? "editor-failed" : is_editor && status ? "resume" : run.next_step, directory, NULL);
  if (reply.action != PRINT || child < 0) return end_git(directory, git, code_of(&reply));
  look_for_obstacles(directory, repository->worktree);
  if (has_failed) return 0;
  return WIFSIGNALED(status) && is_link ? report_death(run.args[0], status) : end_as(status, false);
}

int run_as_child_of_write(char **argv) {
  static struct repository repository;
  char *directory = (char *)get_variable(WRITE_VARIABLE_DIRECTORY), series[PATH_MAX];
  const char *real_git = get_variable(WRITE_VARIABLE_GIT), *held = get_variable(WRITE_VARIABLE_HOLD);
  const char *worktree = get_variable(WRITE_VARIABLE_WORKTREE), *pid = get_variable(WRITE_VARIABLE_PID);
  if (!directory) return -1;
  if (!real_git || !held || !worktree || !pid) {
    fputs("fatal: tgit was upgraded in the middle of this command; run it again\n", stderr);
    return 128;
  }
  pid_t git = atoi(pid);
  char **own = own_arguments();
  if (own) argv = own;
  const char *name = base_name(argv[0]);
  bool is_direct = getppid() == git, is_git = !strcmp(name, "git");
  bool is_checkpoint = !strcmp(name, "post-index-change");
  if (is_direct && is_git && argv[1] && get_variable("GIT_INDEX_FILE")) {
    if (put_off_maintenance(atoi(held), argv + 1)) return 0;
    if (stays(directory, argv + 1)) {
      char number[24];
      snprintf(number, sizeof number, "%lu", process_id());
      set_variable(WRITE_VARIABLE_PID, number);
      look_for_obstacles(directory, worktree);
      become_program((char *[]){(char *)real_git, NULL}, argv);
    }
  }
  if (is_checkpoint && join(series, directory, SERIES_FILE) && file_exists(series)) {
    look_for_obstacles(directory, worktree);
    return 0;
  }
  if (is_direct && !is_git && !is_checkpoint && !own) take_users_line(directory, argv);

  snprintf(repository.worktree, PATH_MAX, "%s", worktree);
  snprintf(repository.git_dir, PATH_MAX, "%s", directory);
  for (char level = 0, *slash; level < 2 && (slash = strrchr(repository.git_dir, '/')); level++) *slash = '\0';
  return run_on_leave(&repository, directory, argv, git, atoi(held));
}

#endif
