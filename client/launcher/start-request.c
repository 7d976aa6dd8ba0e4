// Asks for a daemon to be started in the background, as connection/start-requests.ts describes.
#include "launcher.h"

#include <time.h>

// As `isParentGitWorktree` in connection/start-requests.ts.
static bool is_parent_git_worktree(void) {
  char text[PATH_MAX] = "", path[48], *words[64] = {NULL};
  const char *parent = read_file("/proc/self/status", text, sizeof text - 1) > 0 ? strstr(text, "\nPPid:") : NULL;
  if (!parent) return false;
  snprintf(path, sizeof path, "/proc/%ld/cmdline", strtol(parent + strlen("\nPPid:"), NULL, 10));
  long size = read_file(path, text, sizeof text - 1);
  if (size <= 0) return false;
  text[size] = '\0';
  size_t count = 0;
  for (char *at = text; at < text + size && count + 1 < sizeof words / sizeof *words; at += strlen(at) + 1) {
    words[count++] = at;
  }
  const char *command = *find_command(words + 1, NULL);
  return !strcmp(base_name(words[0]), "git") && command && !strcmp(command, "worktree");
}

// Makes the file, unless another process has done so within the last few seconds.
static bool claim(const char *path, const char *content, size_t size) {
  struct file_info earlier = inspect(path, true);
  if (earlier.kind == REGULAR) {
    if (llabs(time(NULL) - earlier.modified) < STARTING_STALE_SECONDS) return false;
    remove_file(path);
  }
  return create_file(path, content, size);
}

// With no `out`, only measures. The empty last record shows that the request is whole.
static size_t encode_request(char *out, size_t capacity, const struct repository *repository, bool is_candidate) {
  const char *kind = is_candidate ? "candidate" : "enabled";
  size_t size = (size_t)snprintf(out, capacity, "%s%c%s", kind, '\0', repository->worktree) + 1;
  for (const char *const *name = LIST(REQUEST_VARIABLES); *name; name++) {
    const char *value = get_variable(*name);
    if (value) size += (size_t)snprintf(out ? out + size : NULL, out ? capacity - size : 0, "%s=%s", *name, value) + 1;
  }
  if (out) out[size] = '\0';
  return size + 1;
}

void request_daemon(const struct repository *repository, bool is_candidate) {
  char path[PATH_MAX];
  if (is_parent_git_worktree() || !make_runtime_directory() || !endpoint_file(path, repository, ".starting")) return;
  size_t size = encode_request(NULL, 0, repository, is_candidate);
  char *request = malloc(size);
  bool is_first = request && claim(path, request, encode_request(request, size, repository, is_candidate));
  free(request);
  // The name is shorter than the one that it replaces.
  strcpy(strrchr(path, '/') + 1, ADMITTING_FILE);
  if (is_first && claim(path, "", 0)) launch_admission();
}
