// Carries out the daemon's reply to a command line, as client/answer does.
#include "launcher.h"

_Noreturn void hand_off(char **args, const char *code, const char *reason) {
  trace_hand_off(code, reason);
  exec_git(LIST(), args);
}

static void run_planned(const struct reply *reply, const struct repository *repository) {
  struct fields fields = fields_of(reply);
  size_t count = 0;
  for (size_t at = 0; at < reply->size; at++) count += reply->body[at] == '\0';
  static char **planned;
  if (!(planned = next_fields(&fields, count))) return;
  trace(TRACE_PLAN, "");
  if (count > 1 && !strcmp(planned[0], "-c")) take_up_loan(planned[1], repository);
  exec_git(LIST(), planned);
}

#ifdef PASSES_DESCRIPTORS
// As protocol/wire/narrowed-run.ts has it.
static struct {
  char **entries, **args;
} narrowed;

// Reads the reply into `narrowed`, and opens its files. False if that cannot be done.
static bool prepare_narrowed(const struct reply *reply) {
  struct fields fields = fields_of(reply);
  long long modified = (long long)next_number(&fields, LLONG_MAX);
  char **entries = narrowed.entries = next_fields(&fields, next_number(&fields, reply->size));
  narrowed.args = next_fields(&fields, next_number(&fields, reply->size));
  for (char **entry = entries; !fields.broken && *entry; entry++) fields.broken = !strchr(*entry, '=');
  int descriptor = FIRST_PRIVATE_DESCRIPTOR;
  do {
    size_t size = next_number(&fields, reply->size);
    if (fields.broken || size > (size_t)(fields.end - fields.at)) return false;
    if (!hold_private_file(descriptor++, fields.at, size, modified)) return false;
    fields.at += size;
  } while (fields.at < fields.end);
  return true;
}

static _Noreturn void become_narrowed(void) {
  for (char **entry = narrowed.entries; *entry; entry++) {
    char *equals = strchr(*entry, '=');
    *equals = '\0';
    set_variable(*entry, equals + 1);
  }
  exec_git(LIST(), narrowed.args);
}

#ifdef WRITES_INDEX
void become_narrowed_run(const struct reply *reply) {
  if (prepare_narrowed(reply)) become_narrowed();
}
#endif

// Returns the exit code, or -1 with nothing printed. `reply` then says why.
static int run_provisionally(const struct repository *repository, struct reply *reply) {
  struct held_output output;
  if (!prepare_narrowed(reply) || !run_held_back(become_narrowed, &output)) return reply->reason = "", -1;
  // The next question overwrites this reply.
  char ticket[64];
  snprintf(ticket, sizeof ticket, "%s", reply->reason);
  *reply = ask_daemon(repository, (char *[]){CONFIRM_COMMAND, ticket, NULL}, NULL);
  if (reply->action != PRINT) return -1;
  trace(TRACE_NARROWED, "");
  fwrite(output.errors.data, 1, output.errors.size, stderr);
  int failure = print_answer(output.printed.data, output.printed.size);
  return failure ? failure : output.code;
}

// Asks about each batch of whole records as it comes, since the caller may wait for the answer before it sends more.
// Returns the exit code, or -1 once Git is to take over. `reply` then says why, and stdin holds what has no answer yet.
static int answer_input(const struct repository *repository, char **args, struct reply *reply) {
  static char pending[65536];
  struct input batch = {pending, 0, reply->body[0]};
  size_t size = 0, got = 1;
  int code = 1;
  for (bool is_first = true; got > 0;) {
    size += got = read_input(pending + size, sizeof pending - size);
    batch.size = size;
    while (got > 0 && batch.size > 0 && pending[batch.size - 1] != batch.terminator) batch.size--;
    if (batch.size == 0 && size < sizeof pending) continue;
    *reply = (struct reply){HAND_OFF, "a line of input is too long", NULL, 0, "client-unable"};
    if (batch.size > 0) *reply = ask_daemon(repository, args, &batch);
    int ending = reply->action == PRINT || reply->action == EXIT ? print_ending(reply, is_first) : -1;
    if (ending < 0) return unread_input(pending, size, code == 0), -1;
    if (ending == 0) code = 0;
    memmove(pending, pending + batch.size, size -= batch.size);
    is_first = false;
  }
  return code;
}

// Asks again with all records of the file that the reply names. Git will read that file itself.
static struct reply ask_with_file(const struct repository *repository, char **args, const struct reply *reply) {
  static char content[1 << 20];
  struct input whole = {content, 0, reply->body[0]};
  const char *name = reply->body + 1;
  if (!strcmp(name, "-")) {
    for (size_t got = 1; got > 0 && whole.size < sizeof content; whole.size += got) {
      got = read_input(content + whole.size, sizeof content - whole.size);
    }
    unread_input(content, whole.size, false);
  } else if (inspect(name, true).kind == REGULAR) {
    long size = read_file(name, content, sizeof content);
    whole.size = size < 0 ? 0 : (size_t)size;
  }
  if (whole.size > 0 && whole.size < sizeof content) {
    return through_other_index(ask_daemon(repository, args, &whole), repository, args, &whole);
  }
  return (struct reply){HAND_OFF, "only Git can read these pathspecs", NULL, 0, "pathspec"};
}
#endif

// The value for -c that may follow a hand-off's code. Empty if there is none.
static char *lent_setting(const struct reply *reply) {
  if (reply->action != HAND_OFF || !reply->body) return "";
  struct fields fields = fields_of(reply);
  next_field(&fields);
  return next_field(&fields);
}

int carry_out(struct reply reply, const struct repository *repository, char **args) {
  reply = through_other_index(reply, repository, args, NULL);
#ifdef PASSES_DESCRIPTORS
  bool is_typed = reply.action == INPUT && !strcmp(reply.body + 1, "-") && stdin_is_terminal();
  if (reply.action == INPUT && reply.size > 1 && !is_typed) reply = ask_with_file(repository, args, &reply);
#endif
#ifdef WRITES_INDEX
  show_notice(repository);
#endif
  int code = reply.action == PRINT || reply.action == EXIT ? print_ending(&reply, true) : -1;
  if (reply.action == RUN) run_planned(&reply, repository);
#ifdef PASSES_DESCRIPTORS
  if (reply.action == NARROW && prepare_narrowed(&reply)) {
    trace(TRACE_NARROWED, "");
    become_narrowed();
  }
  if (reply.action == PROVISIONAL) code = run_provisionally(repository, &reply);
  if (reply.action == INPUT && stdin_is_terminal()) hand_off(args, "client-unable", "the input is typed");
  if (reply.action == INPUT && reply.size == 1) code = answer_input(repository, args, &reply);
#else
  (void)repository;
#endif
#ifdef WRITES_INDEX
  // The trace's first line comes from the child that becomes Git.
  if (reply.action == WRITE) note_way(WAY_WRITTEN);
  if (reply.action == WRITE && (code = run_write(&reply, repository, args)) < 0) {
    hand_off(args, "index-locked", "another Git has taken the index");
  }
  bool is_alone = reply.action == NO_DAEMON || reply.action == OUTDATED || reply.action == STALLED;
  if (is_alone) recover_writes(repository, false);
#endif
  if (code >= 0) return code;
  trace_hand_off(reply.code, *reply.reason ? reply.reason : "the daemon's reply cannot be carried out here");
  // Git's built-in client would wait for the same frozen daemon for ever.
  if (reply.action == STALLED || !strcmp(reply.code, "events-late")) exec_git(LIST(WITHOUT_MONITOR), args);
  // In a sandbox the hook tells Git nothing, and its untracked cache would list a directory that a mount has emptied.
  if (!strcmp(reply.code, "other-view")) exec_git(LIST(WITHOUT_MONITOR), args);
  char *setting = lent_setting(&reply);
  take_up_loan(setting, repository);
  exec_git(*setting ? LIST("-c", setting, ) : LIST(), args);
}
