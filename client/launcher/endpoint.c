// The runtime directory and a daemon's files in it, as protocol/place/endpoint.ts names them.
#include "launcher.h"

static const char *runtime_directory(void) {
  const char *chosen = get_variable("TGIT_RUNTIME_DIR");
  return chosen && *chosen ? chosen : default_runtime_directory();
}

bool endpoint_file(char out[PATH_MAX], const struct repository *repository, const char *suffix) {
  unsigned long long id = endpoint_id(repository->git_dir);
  return snprintf(out, PATH_MAX, "%s/%016llx%s", runtime_directory(), id, suffix) < PATH_MAX;
}

bool make_runtime_directory(void) {
  return make_private_directory(runtime_directory());
}

struct connection connect_to_daemon(const struct repository *repository) {
  char base[PATH_MAX];
  if (!endpoint_file(base, repository, "") || strlen(base) + sizeof ".starting" > PATH_MAX) {
    return (struct connection){REFUSED, "TGIT_RUNTIME_DIR is too long", 0};
  }
  return connect_to_endpoint(runtime_directory(), base);
}
