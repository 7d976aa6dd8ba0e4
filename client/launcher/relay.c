// Stands at Git's socket for as long as one handed-off Git runs, and passes its queries on to the daemon. That spares Git
// the hook's fork. The daemon does not listen there itself: Git would wait for ever for a frozen one, and start its own in
// place of a dead one. protocol/git/lent-config.ts describes the files.
#include "launcher.h"
#ifdef RELAYS_QUERIES

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum { HEADER_BYTES = 4, MAX_PAYLOAD_BYTES = 65516, MAX_TOKEN_BYTES = 1024, LISTENER = REPORT_FD };

static const char SOCKET_NAME[] = "fsmonitor--daemon.ipc";

static struct {
  char socket[PATH_MAX], terms[PATH_MAX];
  uint64_t socket_id;
  pid_t git;
} loan;

static int open_socket(void) { return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0); }

static bool is_abandoned(const struct sockaddr_un *address) {
  int probe = open_socket();
  bool is_refused = connect(probe, (const struct sockaddr *)address, sizeof *address) && errno == ECONNREFUSED;
  close(probe);
  return is_refused && inspect(loan.socket, false).kind == SPECIAL;
}

// Returns the descriptor, or -1 if another process listens there, or nobody can.
static int listen_for_git(const char *git_dir) {
  int directory = open(git_dir, O_PATH | O_CLOEXEC), listener = open_socket();
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  // The git directory's own path may be too long for an address.
  snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/%s", directory, SOCKET_NAME);
  mode_t mask = umask(0177);
  bool is_bound = !bind(listener, (struct sockaddr *)&address, sizeof address);
  if (!is_bound && errno == EADDRINUSE && is_abandoned(&address) && !unlink(loan.socket)) {
    is_bound = !bind(listener, (struct sockaddr *)&address, sizeof address);
  }
  umask(mask);
  close(directory);
  if (is_bound && !listen(listener, SOMAXCONN)) return listener;
  close(listener);
  return -1;
}

static bool set_terms(const char *terms) {
  char text[128];
  int size = snprintf(text, sizeof text, "# %ld\n[core]\n%s", (long)loan.git, terms);
  remove_file(loan.terms);
  return create_file(loan.terms, text, (size_t)size);
}

// The terms go first, so that no Git is sent to a socket that has gone. Another process may have replaced either.
static void end_loan(void) {
  char text[32] = {0};
  if (read_file(loan.terms, text, sizeof text - 1) <= 0 || strtol(text + 1, NULL, 10) == loan.git) remove_file(loan.terms);
  if (inspect(loan.socket, false).id == loan.socket_id) remove_file(loan.socket);
}

static bool transfer_all(struct connection git, bool is_sending, char *data, size_t size) {
  long long deadline = monotonic_ms() + LONG_WAIT_MS;
  for (long moved; size > 0; data += moved, size -= (size_t)moved) {
    moved = is_sending ? send_some(git, data, size, deadline) : receive_some(git, data, size, deadline);
    if (moved <= 0) return false;
  }
  return true;
}

static bool receive_token(struct connection git, char token[MAX_TOKEN_BYTES]) {
  for (size_t size = 0;;) {
    char header[HEADER_BYTES + 1] = {0};
    if (!transfer_all(git, false, header, HEADER_BYTES)) return false;
    size_t length = strtoul(header, NULL, 16);
    if (length == 0) return token[size] = '\0', true;
    if (length < HEADER_BYTES || length - HEADER_BYTES >= MAX_TOKEN_BYTES - size) return false;
    if (!transfer_all(git, false, token + size, length - HEADER_BYTES)) return false;
    size += length - HEADER_BYTES;
  }
}

// Each packet goes in one piece, the last with the flush packet, so that Git wakes once for a usual reply.
static void send_reply(struct connection git, const char *body, size_t left) {
  static char packet[MAX_PAYLOAD_BYTES + 2 * HEADER_BYTES];
  for (size_t size; left > 0; body += size, left -= size) {
    size = left < MAX_PAYLOAD_BYTES ? left : MAX_PAYLOAD_BYTES;
    snprintf(packet, HEADER_BYTES + 1, "%04x", (unsigned)(size + HEADER_BYTES) & 0xffff);
    memcpy(packet + HEADER_BYTES, body, size);
    memset(packet + HEADER_BYTES + size, '0', HEADER_BYTES);
    if (!transfer_all(git, true, packet, size + HEADER_BYTES * (size == left ? 2 : 1))) return;
  }
}

// Returns false if the client wants the socket gone.
static bool serve(struct connection git, const struct repository *repository) {
  char token[MAX_TOKEN_BYTES], own_pid[24], callers_pid[24], rescan[RESCAN_REPLY_BYTES];
  struct ucred caller;
  socklen_t size = sizeof caller;
  if (getsockopt((int)git.handle, SOL_SOCKET, SO_PEERCRED, &caller, &size) || !receive_token(git, token)) return true;
  if (!strcmp(token, "quit")) return false;
  snprintf(own_pid, sizeof own_pid, "%lu", process_id());
  snprintf(callers_pid, sizeof callers_pid, "%ld", (long)caller.pid);
  struct reply reply = ask_daemon(repository, (char *[]){RELAY_COMMAND, own_pid, callers_pid, token, NULL}, NULL);
  if (reply.action == NO_DAEMON || reply.action == OUTDATED) {
    // Nobody is left to see when a monitor becomes unsafe, and only a daemon can turn the hook in the config off.
    set_terms("fsmonitor =\nuntrackedCache = false\n");
    if (is_enabled(repository)) request_daemon(repository, false);
  }
  if (reply.action == PRINT) send_reply(git, reply.body, reply.size);
  else send_reply(git, rescan, rescan_reply(rescan, true));
  return true;
}

// Only Git's end stops it: a signal that Git survives must not take its monitor away.
static _Noreturn void relay(int listener, const struct repository *repository) {
  sigset_t signals;
  sigfillset(&signals);
  sigprocmask(SIG_SETMASK, &signals, NULL);
  setsid();
  keep_only(listener);
  fcntl(LISTENER, F_SETFD, FD_CLOEXEC);
  sigemptyset(&signals);
  sigaddset(&signals, SIGUSR1);
  struct pollfd waiting[] = {{LISTENER, POLLIN, 0}, {signalfd(-1, &signals, SFD_CLOEXEC), POLLIN, 0}};
  bool goes_on = waiting[1].fd >= 0 && !prctl(PR_SET_PDEATHSIG, SIGUSR1) && !chdir("/");
  while (goes_on && getppid() == loan.git && (poll(waiting, 2, -1) > 0 || errno == EINTR) && !waiting[1].revents) {
    struct connection git = {CONNECTED, NULL, accept4(LISTENER, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC)};
    if (git.handle < 0) continue;
    goes_on = serve(git, repository);
    disconnect(git);
  }
  end_loan();
  // Git prints an error if its connection is dropped.
  for (int late; (late = accept4(LISTENER, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC)) >= 0; close(late)) {
    serve((struct connection){CONNECTED, NULL, late}, repository);
  }
  _exit(0);
}

static bool start_relay(const struct repository *repository) {
  if (!join(loan.socket, repository->git_dir, SOCKET_NAME)) return false;
  if (!endpoint_file(loan.terms, repository, LISTENING_SUFFIX)) return false;
  int listener = listen_for_git(repository->git_dir);
  if (listener < 0) return false;
  loan.socket_id = inspect(loan.socket, false).id;
  loan.git = getpid();
  pid_t child = set_terms("fsmonitor = true\n") ? fork() : -1;
  if (child == 0) relay(listener, repository);
  if (child < 0) end_loan();
  close(listener);
  return child > 0;
}

void take_up_loan(char *setting, const struct repository *repository) {
  _Static_assert(sizeof LENT_SUFFIX <= sizeof RELAYED_SUFFIX, "one suffix is written over the other");
  char *suffix = strrchr(setting, '.');
  if (suffix && !strcmp(suffix, RELAYED_SUFFIX) && !start_relay(repository)) strcpy(suffix, LENT_SUFFIX);
}

#endif
