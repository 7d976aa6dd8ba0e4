// Preloaded into Git and the daemon. Before each call that changes something below GATE_ROOT, it asks the test at
// GATE_SOCKET, which may signal any process first, or have the call fail as on a full disk. With no test there, it goes on.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static int is_refused(const char *call, const char *name) {
  const char *root = getenv("GATE_ROOT"), *endpoint = getenv("GATE_SOCKET");
  char cwd[PATH_MAX] = "", line[3 * PATH_MAX], answer = 0;
  if (!root || !endpoint || (*name != '/' && !getcwd(cwd, sizeof cwd))) return 0;
  int start = sprintf(line, "%d %s ", (int)getpid(), call), before = errno;
  int size = start + snprintf(line + start, 2 * PATH_MAX, "%s%s%s", cwd, *cwd ? "/" : "", name);
  if (strncmp(line + start, root, strlen(root))) return 0;
  struct sockaddr_un address = {AF_UNIX};
  strncpy(address.sun_path, endpoint, sizeof address.sun_path - 1);
  int test = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (!connect(test, (struct sockaddr *)&address, sizeof address) && send(test, line, size, MSG_NOSIGNAL) == size) {
    while (recv(test, &answer, 1, 0) < 0 && errno == EINTR) continue;
  }
  close(test);
  errno = answer == 'F' ? ENOSPC : before;
  return answer == 'F';
}

#define REAL(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))

int link(const char *from, const char *to) { return is_refused("link", to) ? -1 : REAL(link)(from, to); }
int symlink(const char *from, const char *to) { return is_refused("symlink", to) ? -1 : REAL(symlink)(from, to); }
int rename(const char *from, const char *to) { return is_refused("rename", to) ? -1 : REAL(rename)(from, to); }
int mkdir(const char *name, mode_t mode) {
  return access(name, F_OK) && is_refused("mkdir", name) ? -1 : REAL(mkdir)(name, mode);
}
int unlink(const char *name) { return !access(name, F_OK) && is_refused("unlink", name) ? -1 : REAL(unlink)(name); }
int rmdir(const char *name) { return !access(name, F_OK) && is_refused("rmdir", name) ? -1 : REAL(rmdir)(name); }

#define GATED_OPEN(function)                                                        \
  int function(const char *name, int flags, ...) {                                  \
    va_list rest;                                                                   \
    va_start(rest, flags);                                                          \
    mode_t mode = va_arg(rest, mode_t);                                             \
    va_end(rest);                                                                   \
    int creates = flags & O_CREAT && access(name, F_OK);                            \
    return creates && is_refused("create", name) ? -1 : REAL(function)(name, flags, mode); \
  }
GATED_OPEN(open)
GATED_OPEN(open64)

ssize_t write(int descriptor, const void *data, size_t size) {
  char entry[32], name[PATH_MAX] = "";
  sprintf(entry, "/proc/self/fd/%d", descriptor);
  if (readlink(entry, name, sizeof name - 1) > 0 && *name == '/' && is_refused("write", name)) return -1;
  return REAL(write)(descriptor, data, size);
}
