// The part of platform.h that passes open files on to Git, for Linux, macOS and their kin.
#include "platform.h"
#ifndef _WIN32

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/syscall.h>
#define DESCRIPTOR_DIRECTORY "/proc/self/fd"
#else
#define DESCRIPTOR_DIRECTORY "/dev/fd"
#endif

static bool write_all(int descriptor, const char *data, size_t size) {
  while (size > 0) {
    ssize_t written = write(descriptor, data, size);
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) data += written, size -= (size_t)written;
  }
  return true;
}

static int open_nameless_file(void) {
#ifdef __linux__
  return (int)syscall(SYS_memfd_create, PRIVATE_FILE_NAME, 0);
#else
  // No signal that can be held back ends the process while the file has a name.
  char path[] = "/tmp/tgit-XXXXXX";
  sigset_t all, before;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, &before);
  int file = mkstemp(path);
  if (file >= 0) unlink(path);
  sigprocmask(SIG_SETMASK, &before, NULL);
  return file;
#endif
}

bool hold_private_file(int descriptor, const char *data, size_t size, long long modified) {
  struct rlimit limit;
  if (getrlimit(RLIMIT_FSIZE, &limit) || size > limit.rlim_cur) return false;
  int file = open_nameless_file();
  if (file < 0) return false;
  // This takes the first free descriptor from there on, and so never one that the caller means for Git.
  int moved = file == descriptor ? file : fcntl(file, F_DUPFD, descriptor);
  if (moved != file) close(file);
  char path[sizeof DESCRIPTOR_DIRECTORY + 16];
  snprintf(path, sizeof path, DESCRIPTOR_DIRECTORY "/%d", descriptor);
  struct timespec times[] = {{.tv_sec = (time_t)modified}, {.tv_sec = (time_t)modified}};
  bool is_ready = moved == descriptor && !fchmod(moved, 0400) && write_all(moved, data, size) &&
                  !lseek(moved, 0, SEEK_SET) && !futimens(moved, times) && !access(path, R_OK);
  if (!is_ready && moved >= 0) close(moved);
  return is_ready;
}

// Above the standard streams, of which one may be closed.
static int open_output_file(void) {
  int file = open_nameless_file(), moved = file < 0 ? -1 : fcntl(file, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  if (file >= 0) close(file);
  return moved;
}

static bool map_output_file(int file, struct held_text *out) {
  off_t size = lseek(file, 0, SEEK_END);
  *out = (struct held_text){size > 0 ? mmap(NULL, (size_t)size, PROT_READ, MAP_PRIVATE, file, 0) : "", (size_t)size};
  return size >= 0 && out->data != MAP_FAILED;
}

// Git lays out columns for the terminal, which it is about to lose.
static void pass_on_terminal_width(void) {
  struct winsize window;
  const char *chosen = getenv("COLUMNS");
  if ((chosen && atoi(chosen) > 0) || ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) || !window.ws_col) return;
  char width[8];
  snprintf(width, sizeof width, "%u", window.ws_col);
  setenv("COLUMNS", width, 1);
}

bool run_held_back(void (*become_program)(void), struct held_output *out) {
  int printed = open_output_file(), errors = open_output_file(), status;
  if (printed < 0 || errors < 0) return false;
  signal(SIGCHLD, SIG_DFL);
  pid_t child = fork();
  if (child < 0) return false;
  if (child == 0) {
    pass_on_terminal_width();
    dup2(printed, STDOUT_FILENO);
    dup2(errors, STDERR_FILENO);
    become_program();
  }
  while (waitpid(child, &status, 0) < 0) {
    if (errno != EINTR) return false;
  }
  out->code = WEXITSTATUS(status);
  return WIFEXITED(status) && map_output_file(printed, &out->printed) && map_output_file(errors, &out->errors);
}

bool stdin_is_terminal(void) { return isatty(STDIN_FILENO); }

size_t read_input(char *out, size_t capacity) {
  for (;;) {
    ssize_t got = read(STDIN_FILENO, out, capacity);
    if (got >= 0) return (size_t)got;
    if (errno != EAGAIN && errno != EINTR) return 0;
    poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, -1);
  }
}

static _Noreturn void cannot(const char *what) {
  fprintf(stderr, "fatal: cannot %s: %s\n", what, strerror(errno));
  exit(128);
}

// Returns in the child alone. The parent ends with the child's status, as `ending` maps it.
static void go_on_in_child(int (*ending)(int code)) {
  int status;
  signal(SIGCHLD, SIG_DFL);
  pid_t child = fork();
  if (child < 0) cannot("start a process");
  if (child == 0) return;
  while (waitpid(child, &status, 0) < 0) {
    if (errno != EINTR) cannot("wait for Git");
  }
  if (WIFSIGNALED(status)) raise(WTERMSIG(status));
  exit(WIFEXITED(status) ? ending(WEXITSTATUS(status)) : 128 + WTERMSIG(status));
}

static int one_as_success(int code) { return code == 1 ? 0 : code; }

void unread_input(const char *data, size_t size, bool has_succeeded) {
  int ends[2];
  if (has_succeeded) go_on_in_child(one_as_success);
  pid_t copier = pipe(ends) ? -1 : fork();
  if (copier < 0) cannot("pass the input on to Git");
  if (copier > 0) {
    dup2(ends[0], STDIN_FILENO);
    close(ends[0]);
    close(ends[1]);
    return;
  }
  // Whoever reads Git's output must not wait for this process as well.
  static char block[16384];
  for (int *unused = (int[]){ends[0], STDOUT_FILENO, STDERR_FILENO, -1}; *unused >= 0; unused++) {
    if (*unused != ends[1]) close(*unused);
  }
  while (write_all(ends[1], data, size) && (size = read_input(block, sizeof block)) > 0) data = block;
  _exit(0);
}

#endif
