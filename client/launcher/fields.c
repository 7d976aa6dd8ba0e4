// Reading the body of a reply, and printing one that is a whole answer.
#include "launcher.h"

char *next_field(struct fields *fields) {
  char *field = fields->at, *nul = fields->broken ? NULL : memchr(field, '\0', (size_t)(fields->end - field));
  if (nul) fields->at = nul + 1;
  else fields->broken = true;
  return nul ? field : "";
}

unsigned long long next_number(struct fields *fields, unsigned long long limit) {
  const char *digits = next_field(fields);
  unsigned long long number = strtoull(digits, NULL, 10);
  if (!*digits || digits[strspn(digits, "0123456789")] || number > limit) fields->broken = true;
  return fields->broken ? 0 : number;
}

char **next_fields(struct fields *fields, size_t count) {
  char **list = calloc(count + 1, sizeof *list);
  if (!list) fields->broken = true;
  for (size_t at = 0; at < count && !fields->broken; at++) list[at] = next_field(fields);
  return list;
}

struct fields fields_of(const struct reply *reply) {
  return (struct fields){reply->body, reply->body + reply->size, false};
}

int print_ending(const struct reply *reply, bool is_traced) {
  struct fields fields = fields_of(reply);
  int code = reply->action == EXIT ? (int)next_number(&fields, 255) : 0;
  const char *errors = reply->action == EXIT ? next_field(&fields) : "";
  if (fields.broken) return -1;
  if (is_traced) trace(TRACE_MEMORY, "");
  if (*errors) fputs(errors, stderr);
  int failure = print_answer(fields.at, (size_t)(fields.end - fields.at));
  if (failure) exit(failure);
  return code;
}
