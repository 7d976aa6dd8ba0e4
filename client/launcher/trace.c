// TGIT_TRACE, as client/process/trace.ts does it. protocol/wire/trace.ts describes the lines.
#include "launcher.h"

static struct {
  // NULL unless the trace goes to a file.
  char *file;
  char **args;
  long long started_us;
  // Its forks share this, and must not end the command's time.
  unsigned long process;
  // Empty until it is known who answers.
  char way[64];
} timing;

static bool is_timed(void) { return timing.file && *timing.way && timing.process == process_id(); }

// As `describeWord` in process/trace.ts. `out` has room for four times the word, and three bytes.
static char *describe_word(char *out, const char *word) {
  bool is_plain = *word && !word[strspn(word, TRACE_PLAIN_BYTES)];
  if (!is_plain) *out++ = '\'';
  for (; *word; word++) {
    unsigned char byte = (unsigned char)*word;
    if (byte < ' ' || byte == 0x7f || byte == '\'' || byte == '\\') out += snprintf(out, 5, "\\x%02x", byte);
    else *out++ = *word;
  }
  if (!is_plain) *out++ = '\'';
  return out;
}

static void write_time(void) {
  if (!is_timed()) return;
  long long took_us = monotonic_us() - timing.started_us;
  size_t size = 128 + sizeof timing.way;
  for (char **arg = timing.args; *arg; arg++) size += 4 * strlen(*arg) + 3;
  char *line = malloc(size);
  if (!line) return;
  char *command = line + snprintf(line, size, "took %lld.%03lld ms pid %lu %s", took_us / 1000, took_us % 1000,
                                  timing.process, timing.way);
  char *end = command;
  for (char **arg = timing.args; *arg; arg++) *end++ = ' ', end = describe_word(end, *arg);
  strcpy(end - command > MAX_TRACED_COMMAND_BYTES ? command + MAX_TRACED_COMMAND_BYTES : end, "\n");
  append_to_file(timing.file, line);
  free(line);
}

void begin_trace(char **args) {
  const char *setting = get_variable("TGIT_TRACE");
  if (!setting || !root_length(setting) || !(timing.file = malloc(strlen(setting) + 1))) return;
  strcpy(timing.file, setting);
  timing.args = args;
  timing.started_us = monotonic_us();
  timing.process = process_id();
  atexit(write_time);
}

void note_way(const char *way) {
  if (timing.file) snprintf(timing.way, sizeof timing.way, "%s", way);
}

void stay_to_time(void) {
  if (is_timed()) stay_as_parent(write_time);
}

void trace(const char *event, const char *detail) {
  const char *setting = get_variable("TGIT_TRACE");
  if (!setting || !*setting || !strcmp(setting, "0") || !strcmp(setting, "false")) return;
  for (const char *const *pair = LIST(TRACE_WAYS); *pair; pair += 2) {
    if (!strcmp(event, pair[0])) note_way(pair[1]);
  }
  size_t size = strlen(event) + strlen(detail) + sizeof "tgit: \n";
  char *line = malloc(size);
  if (!line) return;
  snprintf(line, size, "tgit: %s%s\n", event, detail);
  if (root_length(setting)) append_to_file(setting, line);
  else fputs(line, stderr);
  free(line);
}

void trace_hand_off(const char *code, const char *reason) {
  const char *setting = get_variable("TGIT_TRACE");
  if (setting && !strcmp(setting, TRACE_CODES)) fprintf(stderr, "tgit: %s[%s] %s\n", TRACE_HAND_OFF, code, reason);
  else trace(TRACE_HAND_OFF, reason);
  if (timing.file) snprintf(timing.way, sizeof timing.way, "%s:%s", WAY_HAND_OFF, code);
}
