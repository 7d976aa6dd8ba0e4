// The few characters whose other forms the imitation of macOS knows.
#pragma once
#include <string.h>

// Rewrites `text` in place by pairs of what to replace and its replacement, which is never longer.
static void rewrite(char *text, const char *const *pairs) {
  for (; *pairs; pairs += 2) {
    size_t from = strlen(pairs[0]), to = strlen(pairs[1]);
    for (char *at = text; (at = strstr(at, pairs[0])); at += to) {
      memmove(at + to, at + from, strlen(at + from) + 1);
      memcpy(at, pairs[1], to);
    }
  }
}

// As iconv does from UTF-8-MAC to UTF-8.
static void compose(char *text) {
  rewrite(text, (const char *const[]){"e\u0301", "\u00e9", "E\u0301", "\u00c9", "i\u0308", "\u00ef", NULL});
}
