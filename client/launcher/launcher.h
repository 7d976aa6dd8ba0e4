// The native launcher: it asks the daemon and copies the reply, or becomes Git or Node. All decisions about a
// command are the daemon's. The upper-case lists and limits that are not defined here are given to the compiler by
// client/setup. Only the files that provide platform.h call the system; the others use that and ISO C.
#pragma once

#include "platform.h"

// On Windows these lose every character that the code page lacks. platform.h has what to call instead.
#pragma GCC poison getenv fopen

// A list of strings that ends in NULL.
#define LIST(...) ((const char *const[]){__VA_ARGS__ NULL})

// Real paths.
struct repository {
  char cwd[PATH_MAX];
  char worktree[PATH_MAX];
  char git_dir[PATH_MAX];
};

// NOWHERE is certain; UNSURE is for Git or Node to sort out.
enum discovery { FOUND, NOWHERE, UNSURE };

// As protocol/wire/messages.ts has them, and the two ways in which no reply comes.
enum action { PRINT, RUN, HAND_OFF, OUTDATED, EXIT, NARROW, PROVISIONAL, WRITE, INPUT, OTHER, NO_DAEMON, STALLED };

struct reply {
  enum action action;
  const char *reason;
  char *body;
  size_t size;
  // For a hand-off, from protocol/wire/hand-off-codes.ts. The reason is only for people.
  const char *code;
};

// options.c
bool is_listed(const char *word, const char *const *list);
// The value of `name=value` or `name value` at `*arg`, which is then moved to the option's last word. Else NULL.
const char *take_value(char ***arg, const char *name);
// How many words the global option at `arg` takes up. It is 0 for any word that is no option that the daemon understands.
int global_option_words(char **arg, bool *names_repository);
// Skips those options, and notes whether one names the repository.
char **find_command(char **arg, bool *names_repository);

// repository.c
bool join(char out[PATH_MAX], const char *directory, const char *name);
bool change_directory(struct repository *repository, const char *to);
enum discovery find_repository(struct repository *repository, bool walk_up);
bool is_users_own(const struct repository *repository);
void find_common_dir(char out[PATH_MAX], const struct repository *repository);
bool is_enabled(const struct repository *repository);

// gate.c
const char *turn_away(const struct repository *repository);

// endpoint.c
bool endpoint_file(char out[PATH_MAX], const struct repository *repository, const char *suffix);
bool make_runtime_directory(void);
struct connection connect_to_daemon(const struct repository *repository);

// start-request.c
// A candidate is a repository that is not enabled, so that only the global set-up can give it a daemon.
void request_daemon(const struct repository *repository, bool is_candidate);

// exchange.c
// Records from stdin. The last may lack its terminator.
struct input {
  const char *data;
  size_t size;
  char terminator;
};
// `input` may be NULL. A reply lasts until the next question.
struct reply ask_daemon(const struct repository *repository, char **args, const struct input *input);

// The payload must have room for one more byte.
struct reply parse_reply(char *payload, size_t size);

// The reply "anything may have changed", for Git's query when the daemon gives none. Returns its size.
enum { RESCAN_REPLY_BYTES = 80 };
size_t rescan_reply(char out[RESCAN_REPLY_BYTES], bool is_for_git);

#ifdef __linux__
#define RELAYS_QUERIES
// relay.c, which calls Linux itself.
// For a `-c` value from the daemon, just before this process becomes Git. If it lends Git's socket, starts the relay, or
// else changes the value to lend the hook.
void take_up_loan(char *setting, const struct repository *repository);
#else
#define take_up_loan(setting, repository) ((void)(repository))
#endif

// trace.c
// Starts the command's clock, if TGIT_TRACE names a file.
void begin_trace(char **args);
// With TGIT_TRACE, says who answers. In a file, the time that the command took follows as this process ends.
void trace(const char *event, const char *detail);
void trace_hand_off(const char *code, const char *reason);
// For the line with the time, where another process has called `trace`.
void note_way(const char *way);
// Before becoming Git. If the command's time is to be written, this returns in a child.
void stay_to_time(void);

// fields.c
// What is left of a reply's body. Once a part is missing or out of range, it stays `broken`.
struct fields {
  char *at, *end;
  bool broken;
};
struct fields fields_of(const struct reply *reply);
char *next_field(struct fields *fields);
unsigned long long next_number(struct fields *fields, unsigned long long limit);
// Ends in NULL, and lives as long as the process.
char **next_fields(struct fields *fields, size_t count);
// For a PRINT or EXIT reply. Returns the exit code, or -1 with nothing printed.
int print_ending(const struct reply *reply, bool is_traced);

// replies.c
_Noreturn void hand_off(char **args, const char *code, const char *reason);
// Returns the exit code, unless it becomes Git.
int carry_out(struct reply reply, const struct repository *repository, char **args);

#ifdef __linux__
#define WRITES_INDEX
// transaction.c and the other files of transaction.h, which call Linux itself.
// For a WRITE reply. Returns the exit code, or -1 if Git has not been started.
int run_write(const struct reply *reply, const struct repository *repository, char **args);
// Finishes the transactions that a crash has left. Without `asks_daemon`, there is known to be none that would.
void recover_writes(const struct repository *repository, bool asks_daemon);
// Prints the errors of a transaction that wait for a client. Returns whether there were any.
bool show_notice(const struct repository *repository);
// Returns the exit code, or -1 unless a transaction's Git has started this program, or something that started it.
int run_as_child_of_write(char **argv);

// other-index.c
// The fields by which a question tells of the index and its lock. Empty while they are not held.
extern char held_files[2][64];
// Sees an OTHER reply through, and ends the process if the command is then done. Returns any other reply, to carry out.
struct reply through_other_index(struct reply reply, const struct repository *repository, char **args,
                                 const struct input *input);
// In replies.c. Returns only if the run cannot be prepared.
void become_narrowed_run(const struct reply *reply);
#else
#define through_other_index(reply, repository, args, input) (reply)
#endif

// shell-scripts.c
// For `prompt --init <shell>` and `completion <shell>`, returns the exit code. Otherwise -1, with nothing printed.
int print_shell_script(char **args);

// programs.c
bool find_in_package(char out[PATH_MAX], const char *name);
_Noreturn void exec_git(const char *const *options, char **args);
// `name` is a file in dist/.
_Noreturn void exec_bundle(const char *name, char **args);
_Noreturn void exec_client(char **args);
void launch_admission(void);
bool start_daemon_and_await(const struct repository *repository);
const char *base_name(const char *path);
