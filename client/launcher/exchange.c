// One request and its reply, as protocol/wire/messages.ts and protocol/wire/pkt-line.ts define them.
#include "launcher.h"

enum { HEADER_BYTES = 4, MAX_PACKET_BYTES = 65520, FIRST_CAPACITY = 16384 };

struct buffer {
  char *data;
  size_t size, capacity;
  // Out of memory. It sticks, so one check after many additions will do.
  bool failed;
};

struct conversation {
  struct connection connection;
  long long started;
  bool has_heard;
  char stalled[PATH_MAX], lock[PATH_MAX];
};

static const struct reply NOT_RUNNING = {NO_DAEMON, "the daemon is not running", NULL, 0, "no-daemon"};
static const struct reply TIMED_OUT = {STALLED, "the daemon does not answer", NULL, 0, "stalled"};
// A daemon that is dying still accepts connections, and must be replaced like one that has left.
static const struct reply CUT = {OUTDATED, "the daemon's reply was cut short", NULL, 0, "bad-exchange"};
static const struct reply MALFORMED = {HAND_OFF, "malformed reply from the daemon", NULL, 0, "bad-exchange"};
static const struct reply TOO_LARGE = {HAND_OFF, "the message is too large", NULL, 0, "bad-exchange"};

static bool reserve(struct buffer *buffer, size_t more) {
  if (buffer->failed || buffer->size + more <= buffer->capacity) return !buffer->failed;
  size_t capacity = 2 * buffer->size + more + FIRST_CAPACITY;
  char *grown = realloc(buffer->data, capacity);
  if (grown) buffer->data = grown, buffer->capacity = capacity;
  buffer->failed = !grown;
  return grown;
}

// The framing allows a packet to end anywhere, so each piece simply starts its own.
static void add_bytes(struct buffer *request, const char *field, size_t left) {
  for (size_t size; left > 0; left -= size, field += size) {
    size = left < MAX_PACKET_BYTES - HEADER_BYTES ? left : MAX_PACKET_BYTES - HEADER_BYTES;
    // The second header is room for the flush packet.
    if (!reserve(request, size + 2 * HEADER_BYTES)) return;
    for (int shift = 12; shift >= 0; shift -= 4) {
      request->data[request->size++] = "0123456789abcdef"[(size + HEADER_BYTES) >> shift & 15];
    }
    memcpy(request->data + request->size, field, size);
    request->size += size;
  }
}

static void add_field(struct buffer *request, const char *field) { add_bytes(request, field, strlen(field) + 1); }

// Git reads a line as far as its first NUL.
static void add_records(struct buffer *request, const struct input *input) {
  for (const char *at = input->data, *last = at + input->size, *end; at < last; at = end + 1) {
    if (!(end = memchr(at, input->terminator, (size_t)(last - at)))) end = last;
    const char *nul = memchr(at, '\0', (size_t)(end - at));
    add_bytes(request, "<", 1);
    add_bytes(request, at, (size_t)((nul ? nul : end) - at));
    add_field(request, "");
  }
}

static bool is_forwarded(const char *entry) {
  for (const char *const *name = LIST(FORWARDED_VARIABLES); *name; name++) {
    if (**name == *entry && !strncmp(entry, *name, strlen(*name)) && entry[strlen(*name)] == '=') return true;
  }
  return !strncmp(entry, "GIT_", 4);
}

static void encode_request(struct buffer *request, const struct repository *repository, char **args,
                           const struct input *input) {
  char count[24];
  size_t total = 0;
  while (args[total]) total++;
  snprintf(count, sizeof count, "%zu", total);
  const char *terminal = stdout_is_terminal() ? "1" : "0";
  const char *head[] = {"tgit/1", VERSION, repository->worktree, "command", repository->cwd, terminal, count};
  for (size_t at = 0; at < sizeof head / sizeof *head; at++) add_field(request, head[at]);
  for (; *args; args++) add_field(request, *args);
  for (char **entry = all_variables(); *entry; entry++) {
    if (is_forwarded(*entry)) add_field(request, *entry);
  }
  add_field(request, "+exit");
#ifdef PASSES_DESCRIPTORS
  add_field(request, "+narrow");
  add_field(request, "+provisional");
  add_field(request, "+input");
#endif
#ifdef WRITES_INDEX
  add_field(request, "+" TRANSACTS);
  add_field(request, "+" OPENS_INDEXES);
  for (int at = 0; at < 2; at++) {
    if (*held_files[at]) add_field(request, held_files[at]);
  }
#endif
#ifdef RELAYS_QUERIES
  add_field(request, "+relay");
#endif
  if (input) add_records(request, input);
  if (request->failed) return;
  memset(request->data + request->size, '0', HEADER_BYTES);
  request->size += HEADER_BYTES;
}

static long transfer_until(const struct conversation *talk, bool is_sending, char *data, size_t size, int limit_ms) {
  long long deadline = talk->started + limit_ms;
  if (is_sending) return send_some(talk->connection, data, size, deadline);
  return receive_some(talk->connection, data, size, deadline);
}

// The long wait is spent once on a frozen daemon: the client that spent it leaves the `stalled` file for the others.
// Where there is no room for that, it flags the lock file, until the daemon runs again.
static long transfer(const struct conversation *talk, bool is_sending, char *data, size_t size) {
  long moved = transfer_until(talk, is_sending, data, size, SHORT_WAIT_MS);
  if (moved != TOO_SLOW || (!talk->has_heard && (file_exists(talk->stalled) || is_flagged(talk->lock)))) return moved;
  return transfer_until(talk, is_sending, data, size, LONG_WAIT_MS);
}

// Returns the failure, or NULL.
static const struct reply *send_request(const struct conversation *talk, const struct buffer *request) {
  if (request->failed) return &TOO_LARGE;
  for (size_t at = 0; at < request->size;) {
    long sent = transfer(talk, true, request->data + at, request->size - at);
    if (sent <= 0) return sent == TOO_SLOW ? &TIMED_OUT : &CUT;
    at += (size_t)sent;
  }
  return NULL;
}

// Negative for what is no packet length.
static long parse_length(const char *header) {
  char digits[HEADER_BYTES + 1] = {0};
  memcpy(digits, header, HEADER_BYTES);
  if (strspn(digits, "0123456789abcdefABCDEF") != HEADER_BYTES) return -1;
  long length = (long)strtoull(digits, NULL, 16);
  return length == 0 || (length >= HEADER_BYTES && length <= MAX_PACKET_BYTES) ? length : -1;
}

struct reply parse_reply(char *payload, size_t size) {
  char *end = payload + size, *action_end = memchr(payload, '\0', size);
  char *reason_end = action_end ? memchr(action_end + 1, '\0', (size_t)(end - action_end - 1)) : NULL;
  const char *const names[] = {"print",  "run",         "hand-off", "outdated", "exit",
                               "narrow", "provisional", "write",    "input",    "other"};
  for (enum action action = PRINT; reason_end && action <= OTHER; action++) {
    if (strcmp(payload, names[action])) continue;
    struct reply reply = {action, action_end + 1, reason_end + 1, (size_t)(end - reason_end - 1), "client-unable"};
    // Where the flush packet was.
    *end = '\0';
    if (action == HAND_OFF || action == OUTDATED) reply.code = *reply.body ? reply.body : "failure";
    return action != RUN || (reply.size > 0 && end[-1] == '\0') ? reply : MALFORMED;
  }
  return MALFORMED;
}

// Nothing is acted on before the flush packet, so that half an answer is never printed.
static struct reply receive_reply(struct conversation *talk, struct buffer *in) {
  // The payload gathers at the front of the buffer, over the headers that have been read.
  size_t parsed = 0, payload = 0;
  while (in->size <= MAX_REPLY_BYTES && reserve(in, 1)) {
    long got = transfer(talk, false, in->data + in->size, in->capacity - in->size);
    if (got <= 0) return got == TOO_SLOW ? TIMED_OUT : CUT;
    in->size += (size_t)got;
    talk->has_heard = true;
    while (in->size - parsed >= HEADER_BYTES) {
      long length = parse_length(in->data + parsed);
      if (length < 0) return MALFORMED;
      if (length == 0) return parse_reply(in->data, payload);
      if (in->size - parsed < (size_t)length) break;
      memmove(in->data + payload, in->data + parsed + HEADER_BYTES, (size_t)length - HEADER_BYTES);
      payload += (size_t)length - HEADER_BYTES;
      parsed += (size_t)length;
    }
  }
  return TOO_LARGE;
}

struct reply ask_daemon(const struct repository *repository, char **args, const struct input *input) {
  // Holds the request and then the reply, which lives until the next question.
  static struct buffer buffer;
  struct conversation talk;
  buffer.size = 0;
  // Before the socket exists: with stdout closed, the socket would be descriptor 1.
  encode_request(&buffer, repository, args, input);
  talk.connection = connect_to_daemon(repository);
  if (talk.connection.state == NOBODY_LISTENS) return NOT_RUNNING;
  if (talk.connection.state == QUEUE_FULL) return TIMED_OUT;
  if (talk.connection.state == REFUSED) return (struct reply){HAND_OFF, talk.connection.reason, NULL, 0, "bad-exchange"};
  talk.started = monotonic_ms();
  talk.has_heard = false;
  endpoint_file(talk.stalled, repository, ".stalled");
  endpoint_file(talk.lock, repository, ".lock");
  const struct reply *failure = send_request(&talk, &buffer);
  buffer.size = 0;
  struct reply reply = failure ? *failure : receive_reply(&talk, &buffer);
  disconnect(talk.connection);
  if (reply.body) remove_file(talk.stalled);
  if (reply.action == STALLED && !create_file(talk.stalled, "", 0) && !file_exists(talk.stalled)) flag_file(talk.lock);
  return reply;
}

// With the token that `rescanToken` in protocol/wire/token.ts describes.
size_t rescan_reply(char out[RESCAN_REPLY_BYTES], bool is_for_git) {
  strcpy(out, NO_TOKEN);
  if (is_for_git) snprintf(strrchr(out, ':'), 48, "+%lx-%llx:0", process_id(), (unsigned long long)monotonic_ms());
  size_t length = strlen(out);
  memcpy(out + length, "\0/", 3);
  return length + 3;
}
