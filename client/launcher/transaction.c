// Sees a transaction through: takes its claims, runs Git as a child, and asks for the last step.
#include "transaction.h"
#ifdef WRITES_INDEX

#include <sys/file.h>

// Above the descriptors that a shell's redirections use.
enum { FIRST_HOLD_DESCRIPTOR = 10 };

// Returns a descriptor whose lock tells the daemon that somebody works for the transaction, or -1. Git inherits it.
static int hold(const char *directory) {
  char path[PATH_MAX];
  int opened = join(path, directory, RUNNING_FILE) ? open(path, O_RDWR) : -1;
  int held = opened < 0 ? -1 : fcntl(opened, F_DUPFD, FIRST_HOLD_DESCRIPTOR);
  if (opened >= 0) close(opened);
  // The daemon may have cleared the folder while this process was stopped. Git would take a missing index for an empty one.
  bool is_held = held >= 0 && !flock(held, LOCK_SH) && join(path, directory, INDEX_FILE) && file_exists(path);
  if (held < 0 || (is_held && !ftruncate(held, 1))) return held;
  close(held);
  return -1;
}

// Leaves this program open for the links of the bridge. False if the caller has the descriptor in use.
static bool open_bridge(void) {
  int own = open("/proc/self/exe", O_PATH | O_CLOEXEC);
  int bridge = own < 0 ? -1 : fcntl(own, F_DUPFD, BRIDGE_DESCRIPTOR);
  if (own >= 0) close(own);
  if (bridge > BRIDGE_DESCRIPTOR) close(bridge);
  return bridge == BRIDGE_DESCRIPTOR;
}

// Takes the lock and the cone. False unless the real index is then still the one which the plan was made for.
static bool claim(const struct run *run, const struct repository *repository) {
  char path[PATH_MAX], stamp[80];
  struct stat info;
  for (char **words = run->claims; *words; words += 3) {
    bool is_users = *words[2] && lstat(words[2], &info);
    if ((is_users && rename(words[1], words[2])) || symlink(words[0], words[1])) return false;
  }
  if (!join(path, repository->git_dir, "index") || lstat(path, &info)) return false;
  long long modified = info.st_mtim.tv_sec * 1000000000LL + info.st_mtim.tv_nsec;
  snprintf(stamp, sizeof stamp, "%llu:%lld:%lld", (unsigned long long)info.st_ino, (long long)info.st_size, modified);
  return !strcmp(stamp, run->index_stamp);
}

static void set_number(const char *name, long value) {
  char number[24];
  snprintf(number, sizeof number, "%ld", value);
  set_variable(name, number);
}

static _Noreturn void become_git(const struct run *run, const struct repository *repository, int held) {
  set_number(WRITE_VARIABLE_HOLD, held);
  set_number(WRITE_VARIABLE_PID, getpid());
  apply_variables(run->env);
  trace(TRACE_WRITTEN, "");
  look_for_obstacles(run->directory, repository->worktree);
  release_signals();
  become((const char *const *)run->args);
  fprintf(stderr, "fatal: cannot run '%s': %s\n", run->args[0], strerror(errno));
  _exit(128);
}

// Git's maintenance has no use for the private index, so the bridge has left its arguments here for later. It gets the
// caller's global options, which come before the transaction's own. Git ignores how it ends.
static void run_maintenance(char *words, char **git_args) {
  size_t count = 0;
  while (git_args[count + 1] && strcmp(git_args[count + 1], FIRST_WRITE_SETTING)) count++;
  char **args = calloc(count + MAX_PUT_OFF_BYTES, sizeof *args);
  if (!args) return;
  memcpy(args, git_args, count * sizeof *args);
  for (char *word = words; *word; word += strlen(word) + 1) args[count++] = word;
  pid_t child = fork_with_signals(0);
  if (child == 0) {
    release_signals();
    become((const char *const *)args);
    _exit(128);
  }
  if (child > 0) await(child, 0);
  free(args);
}

static char *last_step(int status) {
  if (!WIFSIGNALED(status)) return "finish";
  int cause = WTERMSIG(status);
  bool is_fault = cause == SIGSEGV || cause == SIGABRT || cause == SIGBUS || cause == SIGILL || cause == SIGFPE;
  return is_fault ? "finish-crashed" : "finish-killed";
}

// For a rebase that was given up before it had changed anything. Its hook has run, and its list has been edited.
static void start_over(char **args) {
  size_t count = 0;
  while (args[count]) count++;
  char **line = calloc(count + 3, sizeof *line);
  if (!line) return;
  line[0] = "git";
  memcpy(line + 1, args, count * sizeof *line);
  line[count + 1] = START_OVER_OPTION;
  set_variable("GIT_SEQUENCE_EDITOR", START_OVER_EDITOR);
  release_signals();
  execv("/proc/self/exe", line);
  free(line);
}

int run_write(const struct reply *reply, const struct repository *repository, char **args) {
  struct run run;
  if (!parse_run(&run, reply)) return -1;
  hold_signals();
  int held = hold(run.directory);
  bool has_bridge = held >= 0 && open_bridge();
  // To the caller, this process is Git.
  pid_t git = has_bridge && claim(&run, repository) ? fork_with_signals(signal_to_end_git()) : -1;
  if (git == 0) become_git(&run, repository, held);
  if (has_bridge) close(BRIDGE_DESCRIPTOR);
  int status = git > 0 ? await(git, 0) : 0;

  char word[PUT_OFF_AT + MAX_PUT_OFF_BYTES + 1] = {0};
  bool has_failed = git > 0 && pread(held, word, sizeof word - 1, 0) < 0;
  // The step waits until nobody holds it any more.
  if (WIFSIGNALED(status)) close(held);
  struct reply last = take_step(repository, last_step(status), run.directory, NULL);
  bool has_notice = show_notice(repository);
  // Another client, such as an editor's, has taken the notice.
  if (last.action == EXIT && !has_notice) fputs(last.reason, stderr);
  has_failed |= last.action != PRINT || has_notice;
  if (held >= 0 && !WIFSIGNALED(status)) close(held);
  if (git < 0) return release_signals(), -1;
  if (word[EXIT_CODE_AT] == START_OVER_CODE && !has_failed) start_over(args);
  if (word[EXIT_CODE_AT]) return has_failed ? 128 : (unsigned char)word[EXIT_CODE_AT];
  if (word[PUT_OFF_AT] && !WIFSIGNALED(status) && !has_failed) run_maintenance(word + PUT_OFF_AT, run.args);
  return end_as(status, has_failed);
}

#endif
