// Test doubles of the other calls that tgit makes on macOS through koffi.
#define _GNU_SOURCE
#include "names.h"
#include <dirent.h>
#include <errno.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

// A local APFS volume, in the layout of macOS's `struct statfs`.
int statfs(const char *path, char *volume) {
  if (access(path, F_OK)) return -1;
  *(uint32_t *)(volume + 64) = 0x1000;
  strcpy(volume + 72, "apfs");
  return 0;
}
int statfs$INODE64(const char *path, char *volume) __attribute__((alias("statfs")));

// macOS's F_GETLK, which sees the locks of flock. Its other commands that tgit uses have Linux's numbers.
int fcntl_of_macos(int descriptor, int command, char *lock) __asm__("fcntl");
int fcntl_of_macos(int descriptor, int command, char *lock) {
  if (command != 7) return (int)syscall(SYS_fcntl, descriptor, command, lock);
  if (!flock(descriptor, LOCK_SH | LOCK_NB)) flock(descriptor, LOCK_UN), *(short *)(lock + 20) = 2;
  return 0;
}

intptr_t iconv_open(const char *to, const char *from) {
  return !strcmp(to, "UTF-8") && !strcmp(from, "UTF-8-MAC") ? 1 : -1;
}

size_t iconv(intptr_t converter, char **in, size_t *in_left, char **out, size_t *out_left) {
  char *text = strndupa(*in, *in_left);
  compose(text);
  size_t size = strlen(text);
  if (converter != 1 || size > *out_left) return errno = E2BIG, (size_t)-1;
  *out = mempcpy(*out, text, size), *out_left -= size;
  *in += *in_left, *in_left = 0;
  return 0;
}

int proc_listpids(uint32_t type, uint32_t user, int *pids, int bytes) {
  (void)type, (void)user;
  int count = 0;
  DIR *listing = opendir("/proc");
  for (struct dirent *entry; (entry = readdir(listing)) && count < bytes / (int)sizeof *pids;) {
    if ((pids[count] = atoi(entry->d_name))) count++;
  }
  closedir(listing);
  return count * (int)sizeof *pids;
}

int proc_pidpath(int pid, char *out, uint32_t capacity) {
  char link[32];
  snprintf(link, sizeof link, "/proc/%d/exe", pid);
  ssize_t size = readlink(link, out, capacity);
  return size < 0 ? 0 : (int)size;
}
