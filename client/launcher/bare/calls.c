// The functions that are one system call each.
#include "bare.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>

int *__errno_location(void) {
  static int last_error;
  return &last_error;
}

long call_kernel(long number, long a, long b, long c, long d, long e, long f) {
#ifdef __x86_64__
  register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;
  long result = number;
  __asm__ volatile("syscall" : "+a"(result) : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9) : "rcx", "r11", "memory");
#else
  register long x8 __asm__("x8") = number, x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c;
  register long x3 __asm__("x3") = d, x4 __asm__("x4") = e, x5 __asm__("x5") = f;
  __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5) : "memory");
  long result = x0;
#endif
  if (result >= 0 || result < -4095) return result;
  errno = (int)-result;
  return -1;
}

// The next optional argument. Where the caller gave none it is an unused register, which the kernel ignores.
#define OPTIONAL(name, last) \
  va_list rest; \
  va_start(rest, last); \
  long name = va_arg(rest, long)

long syscall(long number, ...) {
  OPTIONAL(a, number);
  long b = va_arg(rest, long), c = va_arg(rest, long), d = va_arg(rest, long), e = va_arg(rest, long);
  va_end(rest);
  return call_kernel(number, a, b, c, d, e, 0);
}

int open(const char *path, int flags, ...) {
  OPTIONAL(mode, flags);
  va_end(rest);
  return (int)CALL(openat, AT_FDCWD, path, flags, mode);
}

int fcntl(int file, int command, ...) {
  OPTIONAL(argument, command);
  va_end(rest);
  return (int)CALL(fcntl, file, command, (int)argument);
}

int access(const char *path, int mode) { return (int)CALL(faccessat, AT_FDCWD, path, mode); }
int chdir(const char *path) { return (int)CALL(chdir, path); }
int close(int file) { return (int)CALL(close, file); }
int dup2(int from, int to) { return from == to ? to : (int)CALL(dup3, from, to); }
int fchdir(int file) { return (int)CALL(fchdir, file); }
int fchmod(int file, mode_t mode) { return (int)CALL(fchmod, file, mode); }
int futimens(int file, const struct timespec times[2]) { return (int)CALL(utimensat, file, NULL, times); }
int isatty(int file) { return !CALL(ioctl, file, TCGETS, (long[16]){0}); }
off_t lseek(int file, off_t offset, int origin) { return CALL(lseek, file, offset, origin); }
int lstat(const char *path, struct stat *out) { return (int)CALL(newfstatat, AT_FDCWD, path, out, AT_SYMLINK_NOFOLLOW); }
int mkdir(const char *path, mode_t mode) { return (int)CALL(mkdirat, AT_FDCWD, path, mode); }
int pipe(int ends[2]) { return (int)CALL(pipe2, ends); }
ssize_t read(int file, void *out, size_t size) { return CALL(read, file, out, size); }
int stat(const char *path, struct stat *out) { return (int)CALL(newfstatat, AT_FDCWD, path, out); }
int unlink(const char *path) { return (int)CALL(unlinkat, AT_FDCWD, path); }
ssize_t write(int file, const void *data, size_t size) { return CALL(write, file, data, size); }

int poll(struct pollfd *files, nfds_t count, int ms) {
  struct timespec limit = {ms / 1000, ms % 1000 * 1000000L};
  return (int)CALL(ppoll, files, count, ms < 0 ? NULL : &limit);
}

// Under _GNU_SOURCE, glibc gives the address a union type, and the resource an enum.
int connect_to(int file, const void *address, socklen_t size) __asm__("connect");
int connect_to(int file, const void *address, socklen_t size) { return (int)CALL(connect, file, address, size); }
int limit_of(int resource, struct rlimit *out) __asm__("getrlimit");
int limit_of(int resource, struct rlimit *out) { return (int)CALL(prlimit64, 0, resource, NULL, out); }

ssize_t recv(int file, void *out, size_t size, int flags) { return CALL(recvfrom, file, out, size, flags); }
ssize_t send(int file, const void *data, size_t size, int flags) { return CALL(sendto, file, data, size, flags); }
int socket(int domain, int type, int protocol) { return (int)CALL(socket, domain, type, protocol); }
int socketpair(int domain, int type, int kind, int ends[2]) { return (int)CALL(socketpair, domain, type, kind, ends); }

pid_t fork(void) { return (pid_t)CALL(clone, SIGCHLD); }
uid_t geteuid(void) { return (uid_t)CALL(geteuid); }
pid_t getpid(void) { return (pid_t)CALL(getpid); }
uid_t getuid(void) { return (uid_t)CALL(getuid); }
int raise(int number) { return (int)CALL(kill, getpid(), number); }
pid_t setsid(void) { return (pid_t)CALL(setsid); }
pid_t waitpid(pid_t child, int *status, int options) { return (pid_t)CALL(wait4, child, status, options); }

void _exit(int code) {
  for (;;) CALL(exit_group, code);
}

// For SIG_DFL and SIG_IGN. A handler would need a way to return from it.
sighandler_t signal(int number, sighandler_t action) {
  sighandler_t wanted[4] = {action}, before[4];
  return CALL(rt_sigaction, number, wanted, before, sizeof(uint64_t)) ? SIG_ERR : before[0];
}

int clock_gettime(clockid_t clock, struct timespec *out) { return (int)CALL(clock_gettime, clock, out); }

time_t time(time_t *out) {
  struct timespec now = {0};
  clock_gettime(CLOCK_REALTIME, &now);
  return out ? (*out = now.tv_sec) : now.tv_sec;
}
