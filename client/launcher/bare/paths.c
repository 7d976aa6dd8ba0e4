// Real paths and listings.
#include "bare.h"

#include <dirent.h>
#include <fcntl.h>

#define MAX_LINKS 40

static char *fail_with(int error) {
  errno = error;
  return NULL;
}

char *getcwd(char *out, size_t size) {
  if (CALL(getcwd, out, size) < 0) return NULL;
  // The kernel also names a directory that lies outside the root, but not with a path.
  return *out == '/' ? out : fail_with(ENOENT);
}

// `out` holds the part that is resolved, without a final slash, and `rest` what is still to walk.
char *realpath(const char *path, char *out) {
  char pending[2 * PATH_MAX], target[PATH_MAX], *const end = pending + sizeof pending - 1;
  if (!*path) return fail_with(ENOENT);
  if (strlen(path) >= PATH_MAX) return fail_with(ENAMETOOLONG);
  if (*path != '/' && !getcwd(out, PATH_MAX)) return NULL;
  size_t length = *path == '/' || !out[1] ? 0 : strlen(out);
  char *rest = strcpy(end - strlen(path), path);
  for (int links = 0; *rest;) {
    rest += strspn(rest, "/");
    size_t name = strcspn(rest, "/"), parent = length;
    // The kernel is asked about `dir/`, `dir/.` and `dir/..` too, as they fail unless `dir` is a directory.
    if ((length += 1 + name) >= PATH_MAX) return fail_with(ENAMETOOLONG);
    snprintf(out + parent, name + 2, "/%s", rest);
    rest += name;
    long size = CALL(readlinkat, AT_FDCWD, out, target, sizeof target);
    if (size < 0 && errno != EINVAL) return NULL;
    if (size >= 0) {
      if (++links > MAX_LINKS) return fail_with(ELOOP);
      if (size > rest - pending) return fail_with(ENAMETOOLONG);
      memcpy(rest -= size, target, (size_t)size);
      length = *rest == '/' ? 0 : parent;
    } else if (!strncmp(out + parent + 1, "..", name) && name <= 2) {
      length = parent;
      while (name == 2 && length > 0 && out[--length] != '/') {}
    }
  }
  if (length == 0) out[length++] = '/';
  out[length] = '\0';
  return out;
}

struct listing {
  int file;
  long at, size;
  _Alignas(struct dirent) char entries[4000];
};

DIR *opendir(const char *path) {
  struct listing *listing = calloc(1, sizeof *listing);
  if (listing && (listing->file = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) >= 0) return (DIR *)listing;
  free(listing);
  return NULL;
}

struct dirent *readdir(DIR *directory) {
  struct listing *listing = (struct listing *)directory;
  if (listing->at >= listing->size) {
    listing->at = 0;
    listing->size = CALL(getdents64, listing->file, listing->entries, sizeof listing->entries);
    if (listing->size <= 0) return NULL;
  }
  struct dirent *entry = (struct dirent *)(listing->entries + listing->at);
  listing->at += entry->d_reclen;
  return entry;
}

int closedir(DIR *directory) {
  int result = close(((struct listing *)directory)->file);
  free(directory);
  return result;
}
