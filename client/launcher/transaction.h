// The client's part in a write on a private index, as protocol/wire/write-run.ts describes it. Only for Linux.
// transaction.c sees a command through, and bridge.c stands in for the programs that its Git starts.
#pragma once
#include "launcher.h"
#ifdef WRITES_INDEX

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

// The bytes of the file `running`, by which the bridge leaves word for the launcher.
enum { EXIT_CODE_AT = 1, PUT_OFF_AT = 2, MAX_PUT_OFF_BYTES = 128 };

// steps.c
struct run {
  char *directory, *index_stamp, *next_step, **claims, **env, **args;
};
// The result outlives the reply.
bool parse_run(struct run *run, const struct reply *reply);
// Returns a WRITE or PRINT reply, or else says what went wrong. `details` are three words, or NULL.
struct reply take_step(const struct repository *repository, char *step, char *directory, char **details);
void apply_variables(char **entries);
// The whole of a file in `directory`, with a NUL after it, or NULL. The caller frees it.
char *read_whole(const char *directory, const char *name, size_t *size);

// signals.c
// The signals that would end this process wait from now on, so that it sees its child and the next step out.
void hold_signals(void);
void release_signals(void);
// The child gets `orphan_signal`, unless that is 0, when this process ends before it.
pid_t fork_with_signals(int orphan_signal);
// Returns the child's status. The terminal signals the child by itself. What `sender` sends is passed on, or with 0
// what any process does.
int await(pid_t child, pid_t sender);
// Returns the exit code for a child's status, unless it dies as the child did.
int end_as(int status, bool has_failed);
// SIGTERM, on which Git removes its lock files, unless the caller has Git ignore that.
int signal_to_end_git(void);

// obstacles.c
// Takes the cone away if something untracked is where Git may put a file. Git would otherwise overwrite it.
void look_for_obstacles(const char *directory, const char *worktree);

#endif
