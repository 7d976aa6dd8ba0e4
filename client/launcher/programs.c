// Starting the other programs: Git, the Node client and the daemon.
#include "launcher.h"

// This program is dist/bin/tgit, and the bundles are in dist/.
static bool find_bundle(char out[PATH_MAX], const char *name) {
  char dist[PATH_MAX];
  if (!real_path(dist, own_path())) return false;
  for (int level = 0; level < 2; level++) {
    char *slash = strrchr(dist, '/');
    if (!slash) return false;
    *slash = '\0';
  }
  return join(out, dist, name);
}

bool find_in_package(char out[PATH_MAX], const char *name) {
  char root[PATH_MAX], real[PATH_MAX];
  return find_bundle(root, "..") && real_path(real, root) && join(out, real, name);
}

const char *base_name(const char *path) {
  for (size_t length; path[length = strcspn(path, SEPARATORS)];) path += length + 1;
  return path;
}

// The caller frees it.
static const char **command_line(const char *program, const char *const *options, char **args) {
  size_t option_count = 0, arg_count = 0;
  while (options[option_count]) option_count++;
  while (args[arg_count]) arg_count++;
  const char **argv = calloc(option_count + arg_count + 2, sizeof *argv);
  if (!argv) return NULL;
  argv[0] = program;
  memcpy(argv + 1, options, option_count * sizeof *argv);
  memcpy(argv + 1 + option_count, args, arg_count * sizeof *argv);
  return argv;
}

// Returns only on failure.
static void exec_with(const char *program, const char *const *options, char **args) {
  const char **argv = command_line(program, options, args);
  if (argv) become(argv);
  free(argv);
}

static bool is_self(struct file_info file) {
  struct file_info own = inspect(own_path(), true);
  return own.kind == REGULAR && own.device == file.device && own.id == file.id;
}

static bool has_passed(const char *git) {
  const char *passed = get_variable(WRAPPERS_VARIABLE);
  for (const char *at = passed; at && (at = strstr(at, git)); at++) {
    char next = at[strlen(git)];
    if ((at == passed || at[-1] == *PATH_DELIMITER) && (next == *PATH_DELIMITER || !next)) return true;
  }
  return false;
}

// As `wrapperMark` in protocol/git/run-git.ts.
static void mark_if_wrapper(const char *git) {
  char sibling[PATH_MAX + sizeof GITS_SIBLING PROGRAM_SUFFIX];
  snprintf(sibling, sizeof sibling, "%.*s%s", (int)(base_name(git) - git), git, GITS_SIBLING PROGRAM_SUFFIX);
  if (file_exists(sibling)) return;
  const char *passed = get_variable(WRAPPERS_VARIABLE);
  size_t size = (passed ? strlen(passed) : 0) + strlen(git) + 2;
  char *marked = malloc(size);
  if (!marked) return;
  snprintf(marked, size, "%s%s%s", passed ? passed : "", passed ? PATH_DELIMITER : "", git);
  set_variable(WRAPPERS_VARIABLE, marked);
  free(marked);
}

// The first `git` on PATH that is neither this program, nor a wrapper that has led back to it.
_Noreturn void exec_git(const char *const *options, char **args) {
  stay_to_time();
  const char *search = get_variable("PATH");
  for (search = search ? search : "/usr/bin:/bin";; search++) {
    char git[PATH_MAX];
    int length = (int)strcspn(search, PATH_DELIMITER);
    const char *directory = length ? search : ".";
    bool fits = snprintf(git, sizeof git, "%.*s/git" PROGRAM_SUFFIX, length ? length : 1, directory) < PATH_MAX;
    // On Windows an empty entry is a stray delimiter, and must not run a program of the work tree.
    bool counts = fits && (length > 0 || !IS_WINDOWS);
    struct file_info info = counts ? inspect(follow_note(git), true) : (struct file_info){.kind = MISSING};
    if (info.kind == REGULAR && !is_self(info) && !has_passed(git)) {
      mark_if_wrapper(git);
      exec_with(git, options, args);
    }
    if (!*(search += length)) break;
  }
  fputs("tgit: cannot find git on PATH; install Git, or add it to PATH\n", stderr);
  exit(127);
}

// The Node that installed tgit, or else the one on PATH.
static const char *const *nodes(void) {
  static char recorded[PATH_MAX];
  static const char *const list[] = {recorded, "node", NULL};
  char record[PATH_MAX];
  bool is_known = find_bundle(record, NODE_RECORD) && read_file(record, recorded, sizeof recorded - 1) > 0;
  return is_known ? list : list + 1;
}

_Noreturn void exec_bundle(const char *name, char **args) {
  char client[PATH_MAX];
  if (!find_bundle(client, name)) {
    fputs("tgit: cannot find the folder that tgit is installed in\n", stderr);
    exit(127);
  }
  for (const char *const *node = nodes(); *node; node++) exec_with(*node, LIST(client, ), args);
  fputs("tgit: cannot run the Node that installed it, or a node on PATH; install Node.js\n", stderr);
  exit(127);
}

_Noreturn void exec_client(char **args) { exec_bundle("cli.cjs", args); }

// As `encodeLaunch` in protocol/wire/launch.ts.
static void percent_encode(char *out, const char *bytes) {
  for (; *bytes; bytes++) {
    unsigned char byte = (unsigned char)*bytes;
    if (byte >= ' ' && byte <= '~' && byte != '%') *out++ = *bytes;
    else out += snprintf(out, 4, "%%%02x", byte);
  }
  *out = '\0';
}

void launch_admission(void) {
  char bundle[PATH_MAX];
  if (find_bundle(bundle, "admit.cjs")) start_detached(nodes(), (const char *[]){"node", bundle, NULL});
}

// An explicit start serves Git's socket too.
bool start_daemon_and_await(const struct repository *repository) {
  char bundle[PATH_MAX], worktree[3 * PATH_MAX];
  if (!find_bundle(bundle, "daemon.cjs")) return false;
  percent_encode(worktree, repository->worktree);
  char *args[] = {bundle, worktree, "--detached", "--serve-git", NULL};
  const char **argv = command_line("node", LIST(DAEMON_NODE_FLAGS), args);
  bool serves = argv && start_and_await(nodes(), argv);
  free(argv);
  return serves;
}
