// Preloaded into every process of a sandbox, this makes Linux behave as macOS does where tgit can tell the difference:
//
// - Opening /dev/fd/N duplicates the descriptor, so the two share an offset.
// - A socket whose queue is full refuses connections, and F_GETLK sees the locks of flock.
// - Node takes itself for macOS's, by the script that MACOS_NODE_OPTIONS loads.
// - Below MACOS_VOLUME, a name finds its file in any case or composition. Git there precomposes its arguments, its
//   directory and the names that it lists, as with core.precomposeUnicode.
#define _GNU_SOURCE
#include "names.h"
#include <ctype.h>
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <linux/fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>

// The headers that declare the functions below are left out, as their types differ between C libraries.
extern int dup(int), flock(int, int);
#define REAL(type, name) ({ static void *real; (type(*)())(real = real ?: dlsym(RTLD_NEXT, name)); })
#define KERNEL REAL(long, "syscall")

static const char *volume;
static bool precomposes;

__attribute__((constructor)) static void begin(int count, char **args) {
  volume = getenv("MACOS_VOLUME");
  precomposes = volume && !strcmp(program_invocation_short_name, "git");
  for (int at = 1; precomposes && at < count; at++) compose(args[at]);
  // The starter of a daemon takes NODE_OPTIONS away.
  if (!strcmp(program_invocation_short_name, "node")) setenv("NODE_OPTIONS", getenv("MACOS_NODE_OPTIONS"), 1);
}

static char *folded(char *name) {
  compose(name);
  rewrite(name, (const char *const[]){"\u00c9", "\u00e9", "\ufa19", "\u795e", NULL});
  for (char *at = name; *at; at++) *at = *at & 0x80 ? *at : (char)tolower(*at);
  return name;
}

static bool exists(const char *path) {
  char stats[256];
  return KERNEL(SYS_newfstatat, AT_FDCWD, path, stats, AT_SYMLINK_NOFOLLOW) == 0;
}

// Gives the last name of `path`, which starts at `name`, the spelling that it has on disk.
static void respell(char *path, char *name) {
  char wanted[NAME_MAX + 1], found[NAME_MAX + 1];
  if (strlen(name) > NAME_MAX || exists(path)) return;
  folded(strcpy(wanted, name));
  DIR *listing = REAL(DIR *, "opendir")(name == path ? "." : strndupa(path, (size_t)(name - path)));
  for (struct dirent64 *entry; listing && (entry = REAL(struct dirent64 *, "readdir64")(listing));) {
    if (!strcmp(folded(strcpy(found, entry->d_name)), wanted)) strcpy(name, entry->d_name);
  }
  if (listing) closedir(listing);
}

static const char *on_disk(int directory, const char *path, char out[PATH_MAX]) {
  if (!volume || !path || !*path || strlen(path) > PATH_MAX / 2) return path;
  if (*path == '/' ? strncmp(path, volume, strlen(volume)) : directory != AT_FDCWD) return path;
  int error = errno;
  *out = 0;
  for (const char *rest = path; *rest;) {
    char *name = out + strlen(out);
    size_t size = strcspn(rest, "/");
    strncat(out, rest, size);
    if (size > 0) respell(out, name);
    if (*(rest += size)) strcat(out, "/"), rest++;
  }
  errno = error;
  return out;
}

#define ON_DISK(directory, path) on_disk(directory, path, (char[PATH_MAX]){0})
#define PATH_FIRST(type, name) \
  type name(const char *path, long a, long b, long c) { return REAL(type, #name)(ON_DISK(AT_FDCWD, path), a, b, c); }
#define PATH_SECOND(name, directory) \
  int name(int first, const char *path, long a, long b, long c) { \
    return REAL(int, #name)(first, ON_DISK(directory, path), a, b, c); \
  }

PATH_FIRST(int, stat) PATH_FIRST(int, stat64) PATH_FIRST(int, lstat) PATH_FIRST(int, lstat64) PATH_FIRST(int, access)
PATH_FIRST(int, chdir) PATH_FIRST(int, mkdir) PATH_FIRST(int, rmdir) PATH_FIRST(int, unlink) PATH_FIRST(long, readlink)
PATH_SECOND(__xstat, AT_FDCWD) PATH_SECOND(__xstat64, AT_FDCWD) PATH_SECOND(__lxstat, AT_FDCWD)
PATH_SECOND(__lxstat64, AT_FDCWD) PATH_SECOND(statx, first)

DIR *opendir(const char *path) { return REAL(DIR *, "opendir")(ON_DISK(AT_FDCWD, path)); }

int scandir64(const char *path, struct dirent64 ***entries, int (*wants)(const struct dirent64 *),
              int (*compare)(const struct dirent64 **, const struct dirent64 **)) {
  return REAL(int, "scandir64")(ON_DISK(AT_FDCWD, path), entries, wants, compare);
}

// libuv calls statx by its number.
long syscall(long number, long a, long b, long c, long d, long e, long f) {
  return KERNEL(number, a, number == SYS_statx ? (long)ON_DISK((int)a, (const char *)b) : b, c, d, e, f);
}

static int open_path(const char *path, int flags, int mode) {
  if (!strncmp(path, "/dev/fd/", 8) && isdigit(path[8])) return dup(atoi(path + 8));
  return REAL(int, "open64")(ON_DISK(AT_FDCWD, path), flags, mode);
}
#define OPEN(name) int name(const char *, int, int) __attribute__((alias("open_path")));
OPEN(open) OPEN(open64) OPEN(__open_2) OPEN(__open64_2)

FILE *fopen64(const char *path, const char *mode) {
  if (!strncmp(path, "/dev/fd/", 8)) return fdopen(open_path(path, 0, 0), mode);
  return REAL(FILE *, "fopen64")(ON_DISK(AT_FDCWD, path), mode);
}
FILE *fopen(const char *, const char *) __attribute__((alias("fopen64")));

struct dirent64 *readdir64(DIR *listing) {
  struct dirent64 *entry = REAL(struct dirent64 *, "readdir64")(listing);
  if (entry && precomposes) compose(entry->d_name);
  return entry;
}
struct dirent *readdir(DIR *listing) { return (struct dirent *)readdir64(listing); }

char *getcwd(char *out, size_t capacity) {
  char *path = REAL(char *, "getcwd")(out, capacity);
  if (path && precomposes) compose(path);
  return path;
}

int connect(int socket, const void *address, unsigned size) {
  int result = REAL(int, "connect")(socket, address, size);
  if (result && errno == EAGAIN) errno = ECONNREFUSED;
  return result;
}

int fcntl(int descriptor, int command, struct flock *lock) {
  if (command != F_GETLK) return REAL(int, "fcntl")(descriptor, command, lock);
  lock->l_type = flock(descriptor, LOCK_SH | LOCK_NB) ? F_WRLCK : (flock(descriptor, LOCK_UN), F_UNLCK);
  return 0;
}
