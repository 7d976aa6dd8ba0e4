// In a sparse checkout Git only warns of an untracked file that is in its way, and overwrites it. So the places of
// MAKES_FILE are looked at again whenever time has passed. It takes no step, as a series does this after each commit.
#include "transaction.h"
#ifdef WRITES_INDEX

enum { HEADER_BYTES = 12, STAT_BYTES = 40, EXTENDED_FLAG = 0x40 };

// The entries of the private index, which is read when it is first needed. Paths are looked for in order.
struct entries {
  const char *directory;
  size_t hash_length, size, at, left;
  char *data;
};

// False in any doubt.
static bool is_tracked(struct entries *index, const char *path) {
  if (!index->data) {
    const unsigned char *head = (void *)(index->data = read_whole(index->directory, INDEX_FILE, &index->size));
    if (!head || index->size < HEADER_BYTES || head[7] > 3) return false;
    index->left = (size_t)head[8] << 24 | (size_t)head[9] << 16 | (size_t)head[10] << 8 | head[11];
    index->at = HEADER_BYTES;
  }
  for (size_t flags; index->left > 0 && (flags = index->at + STAT_BYTES + index->hash_length) + 4 < index->size;) {
    const char *name = index->data + flags + (index->data[flags] & EXTENDED_FLAG ? 4 : 2);
    int order = strcmp(name, path);
    if (order >= 0) return order == 0;
    index->at += ((size_t)(name - index->data) - index->at + strlen(name) + 8) & ~(size_t)7;
    index->left--;
  }
  return false;
}

static bool is_in_the_way(struct entries *index, const char *worktree, const char *place) {
  char path[PATH_MAX];
  struct stat info;
  if (!join(path, worktree, place + 1)) return true;
  if (lstat(path, &info)) return errno != ENOENT && errno != ENOTDIR;
  return S_ISDIR(info.st_mode) ? *place == 'f' : !is_tracked(index, place + 1);
}

void look_for_obstacles(const char *directory, const char *worktree) {
  char cone[PATH_MAX];
  size_t size;
  char *places = read_whole(directory, MAKES_FILE, &size);
  if (!places) return;
  struct entries index = {.directory = directory, .hash_length = (size_t)atoi(places)};
  char *place = places + strlen(places) + 1;
  while (place < places + size && !is_in_the_way(&index, worktree, place)) place += strlen(place) + 1;
  if (place < places + size && join(cone, directory, CONE_FILE)) unlink(cone);
  free(index.data);
  free(places);
}

#endif
