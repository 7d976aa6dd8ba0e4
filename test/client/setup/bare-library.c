// Prints what the functions of client/launcher/bare/ make of the arguments, to be compared with the C library's.
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SHOW(...) fprintf(stderr, __VA_ARGS__)

static void show_path(const char *path) {
  char real[PATH_MAX];
  if (realpath(path, real)) SHOW("%s is %s\n", path, real);
  else SHOW("%s fails with %d\n", path, errno);
}

static void show_text(const char *text) {
  char *end, cut[6], *moved = malloc(1);
  size_t size = strlen(text) + 1;
  unsigned long long number = strtoull(text, &end, 16);
  SHOW("%016llx %llu %s %02x %d %%\n", number, strtoull(text, NULL, 10), end, (unsigned char)*text, -(int)size);
  int whole = snprintf(cut, sizeof cut, "%.*s/%zu", 4, text, size);
  SHOW("%d %s %zu %zu\n", whole, cut, strspn(text, "0123456789"), strcspn(text, ":/"));
  const char *found[] = {strchr(text, '/'), strrchr(text, '/'), strstr(text, "ab"), memchr(text, 0xc3, size)};
  for (int at = 0; at < 4; at++) SHOW("%s\n", found[at] ? found[at] : "none");
  SHOW("%d %d\n", strcmp(text, "abc") < 0, !strncmp(text, "abc", 2));
  *moved = '<';
  moved = realloc(moved, 100000);
  memmove(strcpy(moved + 1, text) + 3, moved + 1, size);
  SHOW("%s ", moved);
  SHOW("%s\n", (char *)memmove(moved, moved + 4, size));
  free(moved);
}

int main(int argc, char **argv) {
  for (int at = 2; at < argc && !strcmp(argv[1], "paths"); at++) show_path(argv[at]);
  for (int at = 2; at < argc && !strcmp(argv[1], "texts"); at++) show_text(argv[at]);
  if (!strcmp(argv[1], "list")) {
    DIR *listing = opendir(argv[2]);
    for (struct dirent *entry; (entry = readdir(listing));) SHOW("%s\n", entry->d_name);
    return closedir(listing);
  }
  if (strcmp(argv[1], "run")) return 0;
  setenv("NEW", "a=b", 1);
  setenv("OLD", "changed", 1);
  unsetenv("GONE");
  execvp(argv[2], argv + 2);
  perror("no program");
  return 3;
}
