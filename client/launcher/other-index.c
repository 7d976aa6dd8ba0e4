// The client's part in a command on another index, as protocol/wire/other-index.ts describes it.
#include "transaction.h"
#ifdef WRITES_INDEX

#include <sys/syscall.h>

// Above the private files of a run, and the descriptors that a shell's redirections use.
enum { FIRST_OWN_DESCRIPTOR = FIRST_PRIVATE_DESCRIPTOR + 8 };

char held_files[2][64];

// The files of one command. A descriptor is -1 while there is none.
struct held {
  char index_path[PATH_MAX], lock_path[PATH_MAX];
  int index, lock, printed, errors;
};

static int moved_up(int opened) {
  int moved = opened < 0 ? -1 : fcntl(opened, F_DUPFD_CLOEXEC, FIRST_OWN_DESCRIPTOR);
  if (opened >= 0) close(opened);
  return moved;
}

// Has the next questions tell of the file.
static bool announce(char out[64], const char *label, int descriptor) {
  struct stat info;
  if (descriptor < 0 || fstat(descriptor, &info) || !S_ISREG(info.st_mode)) return false;
  snprintf(out, 64, "+%s%d:%llu", label, descriptor, (unsigned long long)info.st_ino);
  return true;
}

static bool open_lock(struct held *held, int opened) {
  int last = held->lock;
  held->lock = moved_up(opened);
  if (last >= 0) close(last);
  return announce(held_files[1], HELD_LOCK, held->lock);
}

// Git gets a copy of what the client has read, which so stays in stdin for a hand-off.
static bool take_as_stdin(const struct input *input) {
  int copy = (int)syscall(SYS_memfd_create, "input", 0);
  return pwrite(copy, input->data, input->size, 0) == (ssize_t)input->size && dup2(copy, STDIN_FILENO) == STDIN_FILENO;
}

// Git replaces the lock file with its result. False unless it has succeeded. A signal that ends it ends this process too.
static bool run_git(struct held *held, struct reply *run, const struct input *input) {
  if (held->printed < 0) held->printed = moved_up((int)syscall(SYS_memfd_create, "printed", 0));
  if (held->errors < 0) held->errors = moved_up((int)syscall(SYS_memfd_create, "errors", 0));
  pid_t git = held->printed < 0 || held->errors < 0 ? -1 : fork_with_signals(signal_to_end_git());
  if (git < 0) return false;
  if (git == 0) {
    dup2(held->printed, STDOUT_FILENO);
    dup2(held->errors, STDERR_FILENO);
    release_signals();
    if (!input || take_as_stdin(input)) become_narrowed_run(run);
    _exit(128);
  }
  int status = await(git, 0), cause = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
  if (cause == SIGINT || cause == SIGTERM || cause == SIGHUP || cause == SIGQUIT) {
    unlink(held->lock_path);
    exit(end_as(status, true));
  }
  // Git would have coloured its hints.
  if (status != 0 || (isatty(STDERR_FILENO) && lseek(held->errors, 0, SEEK_END) != 0)) return false;
  return open_lock(held, open(held->lock_path, O_RDWR | O_NOFOLLOW));
}

// Returns 0, or the exit code of a failure to print.
static int show(int file, bool is_error) {
  static char block[65536];
  int failure = 0;
  off_t at = 0;
  for (ssize_t got; file >= 0 && !failure && (got = pread(file, block, sizeof block, at)) > 0; at += got) {
    if (is_error) fwrite(block, 1, (size_t)got, stderr);
    else failure = print_answer(block, (size_t)got);
  }
  return failure;
}

static bool is_step(const struct reply *reply, const char *kind) {
  return reply->action == OTHER && !strcmp(reply->reason, kind);
}

static struct reply refusal(const char *code, const char *reason) {
  return (struct reply){HAND_OFF, reason, NULL, 0, code};
}

// From the second question up to the reply that ends the command.
static struct reply take_steps(struct held *held, const struct repository *repository, char **args,
                               const struct input *input) {
  if (*held->index_path) held->index = moved_up(open(held->index_path, O_RDONLY | O_NONBLOCK | O_NOCTTY));
  bool is_missing = !*held->index_path || (held->index < 0 && errno == ENOENT);
  if (is_missing) strcpy(held_files[0], "+" HELD_INDEX);
  else if (!announce(held_files[0], HELD_INDEX, held->index)) return refusal("index-format", "the index cannot be read");
  struct reply reply = ask_daemon(repository, args, input);
  while (is_step(&reply, "run") && held->lock >= 0) {
    char ticket[64];
    size_t length = strlen(reply.body) + 1;
    if (length > sizeof ticket || length > reply.size) break;
    memcpy(ticket, reply.body, length);
    reply.body += length, reply.size -= length;
    if (!run_git(held, &reply, input)) return refusal("git-complains", "Git has failed on the private index");
    reply = ask_daemon(repository, (char *[]){OTHER_INDEX_COMMAND, ticket, NULL}, NULL);
  }
  return reply;
}

struct reply through_other_index(struct reply reply, const struct repository *repository, char **args,
                                 const struct input *input) {
  if (!is_step(&reply, "open")) return reply;
  struct held held = {.index = -1, .lock = -1, .printed = -1, .errors = -1};
  struct fields fields = {reply.body, reply.body + reply.size, false};
  const char *index = next_field(&fields), *lock = next_field(&fields);
  if (fields.broken || strlen(index) >= PATH_MAX || strlen(lock) >= PATH_MAX) {
    return refusal("bad-exchange", "malformed reply from the daemon");
  }
  strcpy(held.index_path, index);
  strcpy(held.lock_path, lock);

  hold_signals();
  int created = *lock ? open(lock, O_RDWR | O_CREAT | O_EXCL, 0666) : -1;
  if (*lock && !open_lock(&held, created)) reply = refusal("index-locked", "the index cannot be locked");
  else reply = take_steps(&held, repository, args, input);
  bool is_stored = created >= 0 && is_step(&reply, "store") && !rename(held.lock_path, held.index_path);
  if (created >= 0 && !is_stored) unlink(held.lock_path);
  *held_files[0] = *held_files[1] = '\0';
  release_signals();

  if (is_stored || is_step(&reply, "drop")) {
    trace(TRACE_WRITTEN, "");
    show(held.errors, true);
    exit(show(held.printed, false));
  }
  // A daemon that is late may still write to this descriptor. While Git inherits it, that reaches no file of Git's.
  if (held.lock >= 0) fcntl(held.lock, F_SETFD, 0);
  return reply.action == OTHER ? refusal("failure", "the index cannot be replaced") : reply;
}

#endif
