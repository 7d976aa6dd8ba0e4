// The client's part in a write on a private index, as protocol/wire/write-run.ts describes it. Only for Linux.
#include "launcher.h"
#ifdef WRITES_INDEX

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

// Above the descriptors that a shell's redirections use.
enum { FIRST_HOLD_DESCRIPTOR = 10 };

struct run {
  char *directory, *index_stamp, *next_step, **links, **env, **args;
};

// The signals that the caller had blocked. Those that would end this process wait, so that it sees the transaction out.
static sigset_t callers_mask, held_signals;

static const int ENDING_SIGNALS[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, 0};

static void hold_signals(void) {
  sigemptyset(&held_signals);
  sigaddset(&held_signals, SIGCHLD);
  for (const int *each = ENDING_SIGNALS; *each; each++) sigaddset(&held_signals, *each);
  signal(SIGCHLD, SIG_DFL);
  sigprocmask(SIG_BLOCK, &held_signals, &callers_mask);
}

static void release_signals(void) { sigprocmask(SIG_SETMASK, &callers_mask, NULL); }

// A child does not inherit the signals that wait. Without them it would run the command after a Ctrl-C.
static pid_t fork_with_signals(void) {
  sigset_t waiting;
  sigpending(&waiting);
  pid_t child = fork();
  for (const int *each = ENDING_SIGNALS; child == 0 && *each; each++) {
    if (sigismember(&waiting, *each)) raise(*each);
  }
  return child;
}

// The result outlives the reply.
static bool parse_run(struct run *run, const struct reply *reply) {
  char *copy = malloc(reply->size + 1);
  if (!copy) return false;
  struct fields fields = {memcpy(copy, reply->body, reply->size), copy + reply->size, false};
  run->directory = next_field(&fields);
  run->index_stamp = next_field(&fields);
  run->next_step = next_field(&fields);
  size_t link_count = next_number(&fields, reply->size);
  run->links = next_fields(&fields, link_count);
  run->env = next_fields(&fields, next_number(&fields, reply->size));
  run->args = next_fields(&fields, next_number(&fields, reply->size));
  return !fields.broken && link_count % 2 == 0 && run->args[0];
}

static void become_stand_in(const void *words) {
  setsid();
  exec_bundle(STAND_IN_BUNDLE, (char **)words);
}

static struct reply ask_stand_in(char **words) {
  size_t size;
  char *payload = capture_output(become_stand_in, words, &size);
  return payload ? parse_reply(payload, size) : (struct reply){.action = NO_DAEMON};
}

// Returns a WRITE or PRINT reply, or else says what went wrong. `details` are three words, or NULL.
static struct reply take_step(const struct repository *repository, char *step, char *directory, char **details) {
  // A long rebase starts so many processes that their ids come round again.
  static char sender[48];
  if (!*sender) snprintf(sender, sizeof sender, "%lu-%lld", process_id(), monotonic_ms());
  char *words[8] = {WRITE_COMMAND, step, directory, sender};
  if (details) memcpy(words + 4, details, 3 * sizeof *words);
  struct reply reply = repository ? ask_daemon(repository, words, NULL) : (struct reply){.action = NO_DAEMON};
  if (reply.action != WRITE && reply.action != PRINT && reply.action != EXIT) reply = ask_stand_in(words);
  if (reply.action == EXIT) print_ending(&reply, false);
  else if (reply.action != WRITE && reply.action != PRINT) fputs(NO_STAND_IN_MESSAGE, stderr);
  return reply;
}

static void apply_variables(char **entry) {
  for (; *entry; entry++) {
    char *equals = strchr(*entry, '=');
    if (equals) *equals = '\0';
    set_variable(*entry, equals ? equals + 1 : NULL);
  }
}

// Returns the child's status. The terminal signals the child by itself. What `sender` sends is passed on, or with 0
// what any process does.
static int await(pid_t child, pid_t sender) {
  for (int status;;) {
    siginfo_t info;
    int caught = sigwaitinfo(&held_signals, &info);
    if (caught == SIGCHLD && waitpid(child, &status, WNOHANG) == child) return status;
    if (caught > 0 && caught != SIGCHLD && info.si_code <= 0 && (!sender || info.si_pid == sender)) kill(child, caught);
  }
}

static int end_as(int status, bool has_failed) {
  if (!WIFSIGNALED(status)) return has_failed && !WEXITSTATUS(status) ? 128 : WEXITSTATUS(status);
  sigset_t fatal;
  sigemptyset(&fatal);
  sigaddset(&fatal, WTERMSIG(status));
  signal(WTERMSIG(status), SIG_DFL);
  sigprocmask(SIG_UNBLOCK, &fatal, NULL);
  raise(WTERMSIG(status));
  return 128 + WTERMSIG(status);
}

// Returns a descriptor whose lock tells the daemon that somebody works for the transaction, or -1. Git inherits it.
static int hold(const char *directory) {
  char path[PATH_MAX];
  int opened = join(path, directory, RUNNING_FILE) ? open(path, O_RDWR) : -1;
  int held = opened < 0 ? -1 : fcntl(opened, F_DUPFD, FIRST_HOLD_DESCRIPTOR);
  if (opened >= 0) close(opened);
  if (held < 0 || (!flock(held, LOCK_SH) && !ftruncate(held, 1))) return held;
  close(held);
  return -1;
}

// Takes the lock on the real index. False unless that is still the index which the plan was made for.
static bool claim(const struct run *run, const struct repository *repository) {
  char path[PATH_MAX], stamp[80];
  struct stat info;
  for (char **names = run->links; *names; names += 2) {
    if (link(names[0], names[1])) return false;
  }
  if (!join(path, repository->git_dir, "index") || lstat(path, &info)) return false;
  long long modified = info.st_mtim.tv_sec * 1000000000LL + info.st_mtim.tv_nsec;
  snprintf(stamp, sizeof stamp, "%llu:%lld:%lld", (unsigned long long)info.st_ino, (long long)info.st_size, modified);
  return !strcmp(stamp, run->index_stamp);
}

// Git's maintenance has no use for the private index, so it waits until the transaction is over. The tgit that Git starts
// for it leaves the arguments in the held file, after the byte that `hold` made.
enum { MAX_PUT_OFF_BYTES = 128, MAX_PUT_OFF_WORDS = 8 };

static bool put_off_maintenance(int held, char **args) {
  char text[MAX_PUT_OFF_BYTES] = {0};
  size_t size = 0, count = 0;
  if (strcmp(args[0], "maintenance") || !args[1] || !args[2] || strcmp(args[2], "--auto")) return false;
  for (; args[count]; size += strlen(args[count++]) + 1) {
    if (count == MAX_PUT_OFF_WORDS || size + strlen(args[count]) + 2 > sizeof text) return false;
    strcpy(text + size, args[count]);
  }
  return pwrite(held, text, sizeof text, 1) == sizeof text;
}

// It gets the caller's global options, which come before the transaction's own. Git ignores how it ends.
static void run_maintenance(int held, char **git_args) {
  char text[MAX_PUT_OFF_BYTES + 1] = {0};
  size_t count = 0;
  if (pread(held, text, MAX_PUT_OFF_BYTES, 1) != MAX_PUT_OFF_BYTES) return;
  close(held);
  while (git_args[count + 1] && strcmp(git_args[count + 1], FIRST_WRITE_SETTING)) count++;
  char **args = calloc(count + MAX_PUT_OFF_BYTES, sizeof *args);
  if (!args) return;
  memcpy(args, git_args, count * sizeof *args);
  for (char *word = text; *word; word += strlen(word) + 1) args[count++] = word;
  pid_t child = fork_with_signals();
  if (child == 0) {
    release_signals();
    exec_git(LIST(), args);
  }
  if (child > 0) await(child, 0);
}

int run_write(const struct reply *reply, const struct repository *repository) {
  struct run run;
  if (!parse_run(&run, reply)) return -1;
  hold_signals();
  int held = hold(run.directory);
  pid_t git = held >= 0 && claim(&run, repository) ? fork_with_signals() : -1;
  if (git == 0) {
    char number[16];
    snprintf(number, sizeof number, "%d", held);
    set_variable(WRITE_VARIABLE_HOLD, number);
    apply_variables(run.env);
    trace(TRACE_WRITTEN, "");
    release_signals();
    exec_git(LIST(), run.args);
  }
  int status = git > 0 ? await(git, 0) : 0;
  if (WIFSIGNALED(status)) close(held);
  char *step = WIFSIGNALED(status) ? "finish-killed" : run.next_step;
  bool has_failed = take_step(repository, step, run.directory, NULL).action != PRINT;
  if (git > 0 && !WIFSIGNALED(status) && !has_failed) run_maintenance(held, run.args);
  if (git > 0) return end_as(status, has_failed);
  if (held >= 0) close(held);
  release_signals();
  return -1;
}

void recover_writes(const struct repository *repository, bool asks_daemon) {
  char root[PATH_MAX], any[PATH_MAX];
  bool is_left = join(root, repository->git_dir, WRITES_DIRECTORY) && file_exists(root) && is_users_own(repository);
  if (is_left && join(any, root, "any")) take_step(asks_daemon ? repository : NULL, "recover", any, NULL);
}

static bool parent_is_git(void) {
  char link[40], program[PATH_MAX] = "";
  snprintf(link, sizeof link, "/proc/%d/exe", (int)getppid());
  return readlink(link, program, sizeof program - 1) > 0 && !strncmp(base_name(program), "git", 3) &&
         (!base_name(program)[3] || base_name(program)[3] == ' ');
}

static bool stays(char **args) {
  char two[40];
  snprintf(two, sizeof two, "%s %s", args[0], args[1] ? args[1] : "");
  return is_listed(args[0], LIST(STAYING_CHILDREN)) || is_listed(two, LIST(STAYING_CHILDREN));
}

// As Git does, gives a script with no first line to the shell.
static _Noreturn void become_program(char *program, char **argv) {
  size_t count = 0;
  while (argv[count]) count++;
  argv[0] = program;
  become((const char *const *)argv);
  char **shell = errno == ENOEXEC ? calloc(count + 2, sizeof *shell) : NULL;
  if (shell) {
    shell[0] = "/bin/sh";
    memcpy(shell + 1, argv, count * sizeof *shell);
    become((const char *const *)shell);
  }
  if (errno == ENOENT) fprintf(stderr, "error: cannot run %s: %s\n", program, strerror(errno));
  else fprintf(stderr, "fatal: cannot exec '%s': %s\n", program, strerror(errno));
  exit(1);
}

int run_as_child_of_write(char **argv) {
  static struct repository repository;
  char *directory = (char *)get_variable(WRITE_VARIABLE_DIRECTORY), *name = (char *)base_name(argv[0]);
  const char *git = get_variable(WRITE_VARIABLE_GIT), *held = get_variable(WRITE_VARIABLE_HOLD);
  const char *worktree = get_variable(WRITE_VARIABLE_WORKTREE);
  if (!directory || !git || !held || !worktree) return -1;
  bool is_direct = parent_is_git();
  if (is_direct && !strcmp(name, "git") && argv[1] && get_variable("GIT_INDEX_FILE")) {
    if (stays(argv + 1)) become_program((char *)git, argv);
    if (put_off_maintenance(atoi(held), argv + 1)) return 0;
  }
  snprintf(repository.worktree, PATH_MAX, "%s", worktree);
  snprintf(repository.git_dir, PATH_MAX, "%s", directory);
  for (char level = 0, *slash; level < 2 && (slash = strrchr(repository.git_dir, '/')); level++) *slash = '\0';

  struct run run;
  pid_t parent = getppid();
  hold_signals();
  char *details[] = {is_direct ? "direct" : "indirect", name, argv[1] ? argv[1] : ""};
  struct reply reply = take_step(&repository, "leave", directory, details);
  if (reply.action != WRITE || !parse_run(&run, &reply)) return 128;
  // A program may outlive the transaction, as a gc does. The end waits only for one that could bring a lent lock back.
  const char *index = get_variable("GIT_INDEX_FILE");
  bool is_lent = *run.next_step && index && strstr(base_name(index), ".lock");
  if (is_direct && is_lent) fcntl(atoi(held), F_SETFD, FD_CLOEXEC);
  else if (is_direct) close(atoi(held));
  pid_t child = *run.next_step ? fork_with_signals() : 0;
  if (child == 0) {
    // To Git, this process's end is the program's.
    if (*run.next_step) prctl(PR_SET_PDEATHSIG, SIGKILL);
    apply_variables(run.env);
    release_signals();
    become_program(run.args[0], argv);
  }
  if (child < 0) perror("fatal: cannot start a process");
  // Others signal the whole group. A second SIGINT would cut the program's own cleaning up short.
  int status = child > 0 ? await(child, parent) : 0;
  return end_as(status, take_step(&repository, run.next_step, run.directory, NULL).action != PRINT || child < 0);
}

#endif
