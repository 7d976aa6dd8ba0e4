// All that the launcher needs from the system, which posix.c and windows.c each provide.
// Paths, arguments and variables are bytes (UTF-8 on Windows), and a real path has `/` between its names.
#pragma once
#define _GNU_SOURCE
#define _DARWIN_C_SOURCE

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
// Windows' own 260 is no limit for a path in its long form.
#undef PATH_MAX
#define PATH_MAX 8192
#define SEPARATORS "/\\"
#define PATH_DELIMITER ";"
#define PROGRAM_SUFFIX ".exe"
#define IS_WINDOWS true
#else
#define SEPARATORS "/"
#define PATH_DELIMITER ":"
#define PROGRAM_SUFFIX ""
#define IS_WINDOWS false
#endif

// This process. `main` calls `begin_process` first, and goes on with the arguments that it returns.
char **begin_process(char **argv);
const char *get_variable(const char *name);
// NULL removes it.
void set_variable(const char *name, const char *value);
// Entries of the form NAME=value, up to a NULL.
char **all_variables(void);
unsigned long process_id(void);
long long monotonic_ms(void);
long long monotonic_us(void);
bool stdout_is_terminal(void);
// Returns the exit code. A closed or full stdout ends as it does for Git.
int print_answer(const char *body, size_t size);

// Files.
enum file_kind { MISSING, UNREADABLE, REGULAR, DIRECTORY, LINK, SPECIAL };

struct file_info {
  enum file_kind kind;
  // Seconds since 1970.
  long long modified;
  // Together they tell a file from all others.
  uint64_t device, id;
};

struct file_info inspect(const char *path, bool follow_links);
bool file_exists(const char *path);
bool is_owned_by_user(const char *path);
// The length of `/` or `C:/` at the start. It is 0 for a relative path.
size_t root_length(const char *path);
bool current_directory(char out[PATH_MAX]);
bool real_path(char out[PATH_MAX], const char *path);
// Reads the start of a file, and returns the number of bytes or -1. It never waits for a FIFO.
long read_file(const char *path, void *out, size_t capacity);
// The path of a file in `directory` whose name starts with `prefix`. False if there is none.
bool find_by_prefix(char out[PATH_MAX], const char *directory, const char *prefix);
// Makes a file for this user alone. False if there is one already, or it cannot be filled.
bool create_file(const char *path, const char *content, size_t size);
// A mark on a file that exists, which takes no room: its owner's execute bit. Windows has none.
void flag_file(const char *path);
bool is_flagged(const char *path);
// Adds to the end of a file in one write, so that the lines of several processes do not mix. Makes a missing file.
void append_to_file(const char *path, const char *text);
void remove_file(const char *path);

// The daemon's endpoint.
enum link_state { CONNECTED, NOBODY_LISTENS, QUEUE_FULL, REFUSED };

struct connection {
  enum link_state state;
  // Why it is REFUSED.
  const char *reason;
  intptr_t handle;
};

// What a transfer returns in place of a number of bytes.
enum { TOO_SLOW = 0, BROKEN = -1 };

const char *default_runtime_directory(void);
// False unless the directory then exists and is this user's alone.
bool make_private_directory(const char *path);
// Connects only to a server of this user. `base` is the endpoint's path in `directory`, with no suffix.
struct connection connect_to_endpoint(const char *directory, const char *base);
// Both move at least one byte, unless `monotonic_ms` reaches the deadline first.
long send_some(struct connection connection, const char *data, size_t size, long long deadline);
long receive_some(struct connection connection, char *out, size_t capacity, long long deadline);
void disconnect(struct connection connection);

// Other programs. `argv` ends in NULL, and its first word is a path, or a name to look for on PATH.
// A path to this program, perhaps through links.
const char *own_path(void);
// Where `program` leads if it is a link that the system does not know as one, else `program`.
const char *follow_note(const char *program);
// Goes on as that program, with this one's streams, and ends as it ends. Returns only if it cannot be started.
void become(const char *const *argv);
// Before `become`, to have `on_end` called once that program has ended. Returns in a child, while this process passes
// signals on to it, and ends as it ends. On Windows `become` waits anyway and ends by `exit`, so this does nothing.
void stay_as_parent(void (*on_end)(void));
// Meant for the starter's own program, these must not live on in the daemon. Node would parse the certificates as it
// starts, which takes as long as the rest of its start.
#define STARTERS_VARIABLES "NODE_OPTIONS", "NODE_EXTRA_CA_CERTS",
// Starts the first of `programs` that exists, cut off from this process, and does not wait. `argv[0]` is overwritten.
void start_detached(const char *const *programs, const char **argv);
// Likewise, but waits, and returns whether the program reports QUIET_START. If not, the Node client goes on from there.
bool start_and_await(const char *const *programs, const char **argv);

#ifndef _WIN32
// Puts /dev/null in place of the standard streams, and closes the rest but `report`, which becomes REPORT_FD.
void keep_only(int report);

// Git can be given open files by the names of their descriptors. descriptors.c provides these.
#define PASSES_DESCRIPTORS
// Opens a file with no name, for this user alone, as that very descriptor. False if it is in use, or on any failure.
bool hold_private_file(int descriptor, const char *data, size_t size, long long modified);
struct held_output {
  struct held_text {
    const char *data;
    size_t size;
  } printed, errors;
  int code;
};
// Calls `become_program` in a child whose output is kept back, and waits for it. False unless it ran and exited.
bool run_held_back(void (*become_program)(void), struct held_output *out);
bool stdin_is_terminal(void);
// Waits for some of stdin. Returns 0 at its end.
size_t read_input(char *out, size_t capacity);
// Puts `data` back before the rest of stdin, for the program that this one becomes. With `has_succeeded`, an exit
// code of 1 from that program turns into 0.
void unread_input(const char *data, size_t size, bool has_succeeded);

// capture.c provides this.
#define CAPTURES_OUTPUT
// Calls `run` in a child that has no input and shows no errors. Returns all that the child printed, with a NUL after
// it, or NULL unless it exits with 0.
char *capture_output(void (*run)(const void *context), const void *context, size_t *size);
#endif

// FNV-1a, as `shortHash` in protocol/place/endpoint.ts.
static inline unsigned long long endpoint_id(const char *text) {
  uint64_t hash = 0xcbf29ce484222325;
  for (; *text; text++) hash = (hash ^ (unsigned char)*text) * 0x100000001b3;
  return hash;
}
