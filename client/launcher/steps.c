// Asking for the steps of a transaction: of the daemon, or else of a stand-in.
#include "transaction.h"
#ifdef WRITES_INDEX

#include <time.h>

bool parse_run(struct run *run, const struct reply *reply) {
  char *copy = malloc(reply->size + 1);
  if (!copy) return false;
  struct fields fields = {memcpy(copy, reply->body, reply->size), copy + reply->size, false};
  run->directory = next_field(&fields);
  run->index_stamp = next_field(&fields);
  run->next_step = next_field(&fields);
  size_t claim_words = next_number(&fields, reply->size);
  run->claims = next_fields(&fields, claim_words);
  run->env = next_fields(&fields, next_number(&fields, reply->size));
  run->args = next_fields(&fields, next_number(&fields, reply->size));
  return !fields.broken && claim_words % 3 == 0 && run->args[0];
}

static void become_stand_in(const void *words) {
  setsid();
  exec_bundle(STAND_IN_BUNDLE, (char **)words);
}

static struct reply ask_stand_in(char **words) {
  size_t size;
  char *payload = capture_output(become_stand_in, words, &size);
  return payload ? parse_reply(payload, size) : (struct reply){.action = NO_DAEMON};
}

struct reply take_step(const struct repository *repository, char *step, char *directory, char **details) {
  static char sender[24];
  struct timespec now;
  if (!*sender && !clock_gettime(CLOCK_MONOTONIC, &now)) {
    snprintf(sender, sizeof sender, "%lld", now.tv_sec * 1000000LL + now.tv_nsec / 1000);
  }
  char *words[8] = {WRITE_COMMAND, step, directory, sender};
  if (details) memcpy(words + 4, details, 3 * sizeof *words);
  struct reply reply = repository ? ask_daemon(repository, words, NULL) : (struct reply){.action = NO_DAEMON};
  if (reply.action != WRITE && reply.action != PRINT && reply.action != EXIT) reply = ask_stand_in(words);
  if (reply.action == EXIT) print_ending(&reply, false);
  else if (reply.action != WRITE && reply.action != PRINT) fputs(NO_STAND_IN_MESSAGE, stderr);
  return reply;
}

void apply_variables(char **entry) {
  for (; *entry; entry++) {
    char *equals = strchr(*entry, '=');
    if (equals) *equals = '\0';
    set_variable(*entry, equals ? equals + 1 : NULL);
  }
}

char *read_whole(const char *directory, const char *name, size_t *size) {
  char path[PATH_MAX];
  struct stat info;
  char *text = join(path, directory, name) && !stat(path, &info) ? calloc((size_t)info.st_size + 1, 1) : NULL;
  if (text && read_file(path, text, *size = (size_t)info.st_size) == info.st_size) return text;
  free(text);
  return NULL;
}

bool show_notice(const struct repository *repository) {
  char root[PATH_MAX], file[PATH_MAX];
  size_t size;
  char *text = join(root, repository->git_dir, WRITES_DIRECTORY) ? read_whole(root, NOTICE_FILE, &size) : NULL;
  bool is_mine = text && is_users_own(repository) && join(file, root, NOTICE_FILE) && !unlink(file);
  if (is_mine) fputs(text, stderr), rmdir(root);
  free(text);
  return is_mine;
}

void recover_writes(const struct repository *repository, bool asks_daemon) {
  char root[PATH_MAX], any[PATH_MAX];
  bool is_left = join(root, repository->git_dir, WRITES_DIRECTORY) && file_exists(root) && is_users_own(repository);
  if (!is_left || !join(any, root, "any")) return;
  take_step(asks_daemon ? repository : NULL, "recover", any, NULL);
  show_notice(repository);
}

#endif
