// The prompt's options and line, as protocol/prompt/render-prompt.ts and expand-format.ts have them.
#include "prompt.h"

struct field {
  const char *key;
  bool is_number;
  const char *name;
  long number;
};

#define NAME(key, value) {key, false, value, 0}
#define NUMBER(key) {#key, true, NULL, state->key}

// What does not fit is counted and dropped.
struct line {
  char text[16384];
  size_t size;
};

static void add_byte(struct line *line, char byte) {
  if (line->size < sizeof line->text) line->text[line->size] = byte;
  line->size++;
}

// Puts `escape` before each of the `special` bytes.
static void add_escaped(struct line *line, const char *text, const char *special, char escape) {
  for (; *text; text++) {
    if (strchr(special, *text)) add_byte(line, escape);
    add_byte(line, *text);
  }
}

static void add_text(struct line *line, const char *text) { add_escaped(line, text, "", 0); }

static void add_value(struct line *line, const struct field *field, const struct prompt_options *options) {
  char digits[24];
  if (field->is_number) {
    snprintf(digits, sizeof digits, "%ld", field->number);
    add_text(line, digits);
  } else if (!field->name) {
    add_text(line, options->is_json ? "null" : "");
  } else if (options->is_json) {
    add_byte(line, '"');
    add_escaped(line, field->name, "\"\\", '\\');
    add_byte(line, '"');
  } else {
    add_escaped(line, field->name, options->escapes_for_zsh ? "%" : "", '%');
  }
}

// Whether `toPrintable` in protocol/lossless-text.ts leaves the name as it is.
static bool is_printable(const char *name) {
  static const uint32_t unprintable[][2] = {
      {0, 0x1f},        {0x7f, 0x9f},     {0x61c, 0x61c},   {0x200e, 0x200f},
      {0x2028, 0x202e}, {0x2066, 0x2069}, {0xd800, 0xdfff}, {0x110000, UINT32_MAX},
  };
  static const uint32_t least_with_tail[] = {0, 0x80, 0x800, 0x10000};
  for (const unsigned char *at = (const unsigned char *)name; *at;) {
    uint32_t code = *at++;
    int tail = code >= 0xf0 ? 3 : code >= 0xe0 ? 2 : code >= 0xc0 ? 1 : 0;
    if (code >= 0xf8 || (code >= 0x80 && !tail)) return false;
    if (tail) code &= 0x3fu >> tail;
    for (int left = tail; left > 0; left--, at++) {
      if ((*at & 0xc0) != 0x80) return false;
      code = code << 6 | (*at & 0x3fu);
    }
    if (code < least_with_tail[tail]) return false;
    for (size_t row = 0; row < sizeof unprintable / sizeof *unprintable; row++) {
      if (code >= unprintable[row][0] && code <= unprintable[row][1]) return false;
    }
  }
  return true;
}

static bool expand_format(struct line *line, const struct field *fields, const struct prompt_options *options) {
  // How many conditions are open, and the depth of the outermost one that hides its text.
  int depth = 0, hidden_from = 0;
  for (const char *at = options->format; *at; at++) {
    if (*at == '}' && depth > 0) {
      if (hidden_from == depth--) hidden_from = 0;
    } else if (*at == '{' && at[1] != '{') {
      size_t length = strcspn(++at, "{}?");
      const struct field *field = fields;
      while (field->key && (strncmp(at, field->key, length) || field->key[length])) field++;
      at += length;
      if (!field->key || (*at != '}' && *at != '?')) return false;
      if (*at == '?' && ++depth > MAX_FORMAT_DEPTH) return false;
      if (hidden_from) continue;
      if (*at == '}') add_value(line, field, options);
      else if (!field->number && !(field->name && *field->name)) hidden_from = depth;
    } else {
      if (*at == '{' || *at == '}') {
        if (at[1] != *at) return false;
        at++;
      }
      if (!hidden_from) add_byte(line, *at);
    }
  }
  return depth == 0;
}

static void add_json(struct line *line, const struct field *fields, const struct prompt_options *options) {
  for (const struct field *field = fields; field->key; field++) {
    add_text(line, field == fields ? "{\"" : ",\"");
    add_text(line, field->key);
    add_text(line, "\":");
    add_value(line, field, options);
  }
  add_byte(line, '}');
}

char *render_prompt(const struct prompt_options *options, const struct prompt_state *state) {
  static struct line line;
  char commit[9];
  snprintf(commit, sizeof commit, "@%.7s", state->oid ? state->oid : "");
  const char *head = state->branch ? state->branch : state->rebased_branch ? state->rebased_branch : commit;
  const struct field fields[] = {
      NAME("head", head), NAME("branch", state->branch), NAME("oid", state->oid), NAME("upstream", state->upstream),
      NUMBER(ahead), NUMBER(behind), NUMBER(staged), NUMBER(unstaged), NUMBER(untracked), NUMBER(conflicted),
      NUMBER(stashed), NAME("operation", state->operation), NUMBER(step), NUMBER(steps), NAME(NULL, NULL),
  };
  for (const struct field *field = fields; field->key; field++) {
    if (field->name && !is_printable(field->name)) return NULL;
  }
  line.size = 0;
  if (options->is_json) add_json(&line, fields, options);
  else if (!expand_format(&line, fields, options)) return NULL;
  add_byte(&line, '\n');
  add_byte(&line, '\0');
  return line.size <= sizeof line.text ? line.text : NULL;
}

bool parse_prompt_options(struct prompt_options *options, char **args) {
  const char *format = NULL, *escape = NULL;
  bool is_json = false;
  for (const char *value; *args; args++) {
    if (!strcmp(*args, "--json")) is_json = true;
    else if ((value = take_value(&args, "--format"))) format = value;
    else if ((value = take_value(&args, "--escape"))) escape = value;
    else return false;
  }
  if ((is_json && (format || escape)) || (escape && strcmp(escape, "zsh"))) return false;
  *options = (struct prompt_options){is_json, escape != NULL, format ? format : DEFAULT_PROMPT_FORMAT};
  return render_prompt(options, &(struct prompt_state){0});
}
