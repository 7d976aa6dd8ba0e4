// platform.h for Linux, macOS and their kin.
#include "platform.h"
#ifndef _WIN32

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>
#ifdef __APPLE__
#include <mach-o/dyld.h>
#else
#include <sys/auxv.h>
#include <sys/syscall.h>
#endif

#ifndef MSG_NOSIGNAL
#define MSG_NOSIGNAL 0
#endif

extern char **environ;

char **begin_process(char **argv) { return argv; }
const char *get_variable(const char *name) { return getenv(name); }
char **all_variables(void) { return environ; }
bool stdout_is_terminal(void) { return isatty(STDOUT_FILENO); }

void set_variable(const char *name, const char *value) {
  if (value) setenv(name, value, 1);
  else unsetenv(name);
}

unsigned long process_id(void) { return (unsigned long)getpid(); }

long long monotonic_ms(void) { return monotonic_us() / 1000; }

long long monotonic_us(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

int print_answer(const char *body, size_t size) {
  while (size > 0) {
    ssize_t written = write(STDOUT_FILENO, body, size);
    if (written >= 0) {
      body += written;
      size -= (size_t)written;
    } else if (errno == EAGAIN || errno == EINTR) {
      poll(&(struct pollfd){STDOUT_FILENO, POLLOUT, 0}, 1, -1);
    } else if (errno == EPIPE) {
      signal(SIGPIPE, SIG_DFL);
      raise(SIGPIPE);
      return 128 + SIGPIPE;
    } else if (errno == EBADF && fcntl(STDOUT_FILENO, F_GETFD) < 0) {
      // Git opens /dev/null in place of a missing stdout.
      return 0;
    } else {
      perror("fatal: write failure on standard output");
      return 128;
    }
  }
  return 0;
}

bool file_exists(const char *path) { return !access(path, F_OK); }
size_t root_length(const char *path) { return path[0] == '/'; }
bool current_directory(char out[PATH_MAX]) { return getcwd(out, PATH_MAX); }
bool real_path(char out[PATH_MAX], const char *path) { return realpath(path, out); }
void remove_file(const char *path) { unlink(path); }

struct file_info inspect(const char *path, bool follow_links) {
  struct stat info;
  if (follow_links ? stat(path, &info) : lstat(path, &info)) {
    return (struct file_info){.kind = errno == ENOENT ? MISSING : UNREADABLE};
  }
  enum file_kind kind = S_ISREG(info.st_mode) ? REGULAR : S_ISDIR(info.st_mode) ? DIRECTORY : SPECIAL;
  return (struct file_info){S_ISLNK(info.st_mode) ? LINK : kind, info.st_mtime, (uint64_t)info.st_dev, info.st_ino};
}

bool is_owned_by_user(const char *path) {
  struct stat info;
  return !stat(path, &info) && info.st_uid == geteuid();
}

long read_file(const char *path, void *out, size_t capacity) {
  int file = open(path, O_RDONLY | O_NONBLOCK);
  if (file < 0) return -1;
  ssize_t size = read(file, out, capacity);
  close(file);
  return size;
}

bool find_by_prefix(char out[PATH_MAX], const char *directory, const char *prefix) {
  DIR *listing = opendir(directory);
  struct dirent *entry;
  if (!listing) return false;
  do entry = readdir(listing);
  while (entry && strncmp(entry->d_name, prefix, strlen(prefix)));
  bool is_found = entry && snprintf(out, PATH_MAX, "%s/%s", directory, entry->d_name) < PATH_MAX;
  closedir(listing);
  return is_found;
}

void flag_file(const char *path) { chmod(path, 0700); }

bool is_flagged(const char *path) {
  struct stat info;
  return !stat(path, &info) && info.st_mode & S_IXUSR;
}

bool create_file(const char *path, const char *content, size_t size) {
  int file = open(path, O_WRONLY | O_CREAT | O_EXCL, 0600);
  if (file < 0) return false;
  // Writing past a limit on file size would end the process.
  struct rlimit limit;
  bool is_full = !getrlimit(RLIMIT_FSIZE, &limit) && size <= limit.rlim_cur && write(file, content, size) == (ssize_t)size;
  return !close(file) && is_full;
}

void append_to_file(const char *path, const char *text) {
  int file = open(path, O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK, 0666);
  if (file < 0) return;
  while (write(file, text, strlen(text)) < 0 && errno == EINTR) continue;
  close(file);
}

static uid_t user(void) {
  static uid_t known = (uid_t)-1;
  return known == (uid_t)-1 ? (known = getuid()) : known;
}

const char *default_runtime_directory(void) {
  static char standard[32];
  if (!*standard) snprintf(standard, sizeof standard, "/tmp/tgit-%lu", (unsigned long)user());
  return standard;
}

enum ownership { OURS, ABSENT, FOREIGN };

static enum ownership ownership(const char *path, mode_t type, mode_t forbidden) {
  struct stat info;
  if (lstat(path, &info)) return errno == ENOENT ? ABSENT : FOREIGN;
  return (info.st_mode & S_IFMT) == type && info.st_uid == user() && !(info.st_mode & forbidden) ? OURS : FOREIGN;
}

bool make_private_directory(const char *path) {
  mkdir(path, 0700);
  return ownership(path, S_IFDIR, 077) == OURS;
}

// Non-blocking from the start: a frozen daemon's queue fills up, and a plain connect would then wait for ever.
static int open_socket(void) {
#ifdef SOCK_NONBLOCK
  return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
#else
  int opened = socket(AF_UNIX, SOCK_STREAM, 0), on = 1;
  fcntl(opened, F_SETFL, O_NONBLOCK);
  setsockopt(opened, SOL_SOCKET, SO_NOSIGPIPE, &on, sizeof on);
  return opened;
#endif
}

// Returns 0 or an error number. A path that is too long for an address is reached from its directory.
static int connect_to_path(int connection, const char *directory, const char *path) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  int here = -1;
  if (strlen(path) >= sizeof address.sun_path) {
    if ((here = open(".", O_RDONLY)) < 0) return EACCES;
    path = chdir(directory) ? "" : strrchr(path, '/') + 1;
  }
  strcpy(address.sun_path, path);
  int error = !*path ? ENOENT : connect(connection, (struct sockaddr *)&address, sizeof address) ? errno : 0;
  if (here >= 0 && (fchdir(here) || close(here))) {
    perror("fatal: cannot return to the working directory");
    exit(128);
  }
  return error;
}

// macOS refuses a connection to a full queue just as it refuses one to a dead socket. Only a live daemon has its lock.
// F_GETLK sees that lock there, and not on Linux. Taking it instead would turn away a daemon that is starting.
static bool is_locked(const char *base) {
  char path[PATH_MAX + sizeof ".lock"];
  snprintf(path, sizeof path, "%s.lock", base);
  int file = open(path, O_RDONLY);
  if (file < 0) return false;
  struct flock lock = {.l_type = F_WRLCK};
  bool is_held = !fcntl(file, F_GETLK, &lock) && lock.l_type != F_UNLCK;
  close(file);
  return is_held;
}

struct connection connect_to_endpoint(const char *directory, const char *base) {
  char path[PATH_MAX + sizeof ".sock"];
  snprintf(path, sizeof path, "%s.sock", base);
  enum ownership found = ownership(directory, S_IFDIR, 077);
  if (found == FOREIGN) return (struct connection){REFUSED, "the runtime directory is not yours alone", 0};
  if (found == OURS) found = ownership(path, S_IFSOCK, 022);
  if (found == FOREIGN) return (struct connection){REFUSED, "the daemon's socket is not yours alone", 0};
  if (found == ABSENT) return (struct connection){.state = NOBODY_LISTENS};
  int opened = open_socket();
  int error = opened < 0 ? errno : connect_to_path(opened, directory, path);
  if (!error) return (struct connection){CONNECTED, NULL, opened};
  close(opened);
  if (error == EAGAIN || (error == ECONNREFUSED && is_locked(base))) return (struct connection){.state = QUEUE_FULL};
  if (error == ECONNREFUSED || error == ENOENT) return (struct connection){.state = NOBODY_LISTENS};
  return (struct connection){REFUSED, strerror(error), 0};
}

static bool poll_until(struct connection connection, short event, long long deadline) {
  struct pollfd waiting = {(int)connection.handle, event, 0};
  for (;;) {
    long long left = deadline - monotonic_ms();
    int ready = poll(&waiting, 1, left > 0 ? (int)left : 0);
    if (ready >= 0 || errno != EINTR) return ready > 0;
  }
}

long send_some(struct connection connection, const char *data, size_t size, long long deadline) {
  do {
    ssize_t sent = send((int)connection.handle, data, size, MSG_NOSIGNAL);
    if (sent > 0) return sent;
    if (errno != EAGAIN && errno != EINTR) return BROKEN;
  } while (poll_until(connection, POLLOUT, deadline));
  return TOO_SLOW;
}

long receive_some(struct connection connection, char *out, size_t capacity, long long deadline) {
  while (poll_until(connection, POLLIN, deadline)) {
    ssize_t got = read((int)connection.handle, out, capacity);
    if (got > 0) return got;
    if (got == 0 || (errno != EAGAIN && errno != EINTR)) return BROKEN;
  }
  return TOO_SLOW;
}

void disconnect(struct connection connection) { close((int)connection.handle); }

const char *own_path(void) {
#ifdef __APPLE__
  static char path[PATH_MAX];
  uint32_t size = sizeof path;
  return _NSGetExecutablePath(path, &size) ? "" : path;
#else
  return access("/proc/self/exe", F_OK) ? (const char *)getauxval(AT_EXECFN) : "/proc/self/exe";
#endif
}

const char *follow_note(const char *program) { return program; }
void become(const char *const *argv) { execvp(argv[0], (char *const *)argv); }

// A pipe or lock that the daemon inherited would be held for as long as it lives.
void keep_only(int report) {
  int kept = report < 0 ? -1 : fcntl(report, F_DUPFD, REPORT_FD + 1);
  int null = open("/dev/null", O_RDWR);
  for (int descriptor = 0; descriptor <= REPORT_FD; descriptor++) dup2(null, descriptor);
  if (kept >= 0) dup2(kept, REPORT_FD);
#ifdef SYS_close_range
  if (!syscall(SYS_close_range, REPORT_FD + 1, ~0U, 0)) return;
#endif
  // The limit can be a billion. The daemon closes what lies above this.
  for (int descriptor = REPORT_FD + 1; descriptor < 4096; descriptor++) close(descriptor);
}

static void start_reporting_to(int report, const char *const *programs, const char **argv) {
  pid_t child = fork();
  if (child != 0) {
    if (child > 0) waitpid(child, NULL, 0);
    return;
  }
  // The second fork leaves Git, which this process becomes, no child that it does not know.
  if (setsid() < 0 || fork() != 0 || chdir("/")) _exit(0);
  keep_only(report);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, NULL);
  for (const char *const *name = (const char *const[]){STARTERS_VARIABLES NULL}; *name; name++) unsetenv(*name);
  while ((argv[0] = *programs++)) become(argv);
  _exit(127);
}

void start_detached(const char *const *programs, const char **argv) { start_reporting_to(-1, programs, argv); }

bool start_and_await(const char *const *programs, const char **argv) {
  int report[2];
  char number[16], line[sizeof QUIET_START] = "";
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, report)) return false;
  start_reporting_to(report[1], programs, argv);
  close(report[1]);
  if (poll(&(struct pollfd){report[0], POLLIN, 0}, 1, START_WAIT_MS) > 0) {
    if (recv(report[0], line, sizeof line - 1, MSG_PEEK) > 0 && !strcmp(line, QUIET_START)) return true;
  }
  snprintf(number, sizeof number, "%d", report[0]);
  setenv("TGIT_LAUNCH_REPORT_FD", number, 1);
  return false;
}

#endif
