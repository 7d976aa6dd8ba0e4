// Memory and strings. The launcher allocates a handful of blocks, so each is a mapping of its own.
#include "bare.h"

#include <sys/mman.h>

struct block {
  size_t size;
  _Alignas(16) char data[];
};

static struct block *block_of(void *data) { return (struct block *)data - 1; }

void *realloc(void *data, size_t size) {
  if (size > PTRDIFF_MAX) return NULL;
  size += sizeof(struct block);
  long address = data ? CALL(mremap, block_of(data), block_of(data)->size, size, MREMAP_MAYMOVE)
                      : CALL(mmap, NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
  if (address == -1) return NULL;
  ((struct block *)address)->size = size;
  return ((struct block *)address)->data;
}

void *malloc(size_t size) { return realloc(NULL, size); }
void *calloc(size_t count, size_t size) { return __builtin_mul_overflow(count, size, &size) ? NULL : malloc(size); }

void free(void *data) {
  if (data) CALL(munmap, block_of(data), block_of(data)->size);
}

typedef char __attribute__((vector_size(16), aligned(1), may_alias)) chunk;

// A long reply is moved down over its packets' headers, so that direction is the fast one.
void *memmove(void *to, const void *from, size_t size) {
  char *out = to;
  const char *in = from;
  if ((uintptr_t)out - (uintptr_t)in < size) {
    while (size--) out[size] = in[size];
    return to;
  }
  for (; size >= sizeof(chunk); size -= sizeof(chunk), out += sizeof(chunk), in += sizeof(chunk)) {
    *(chunk *)out = *(const chunk *)in;
  }
  while (size--) *out++ = *in++;
  return to;
}

void *memcpy(void *to, const void *from, size_t size) { return memmove(to, from, size); }

void *memset(void *to, int byte, size_t size) {
  for (char *out = to; size--;) *out++ = (char)byte;
  return to;
}

void *(memchr)(const void *data, int byte, size_t size) {
  for (const char *at = data; size--; at++) {
    if (*at == (char)byte) return (void *)at;
  }
  return NULL;
}

size_t strlen(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}

int strncmp(const char *a, const char *b, size_t limit) {
  while (limit > 0 && *a && *a == *b) a++, b++, limit--;
  return limit > 0 ? (unsigned char)*a - (unsigned char)*b : 0;
}

int strcmp(const char *a, const char *b) { return strncmp(a, b, PTRDIFF_MAX); }
char *strcpy(char *to, const char *from) { return memcpy(to, from, strlen(from) + 1); }
char *(strchr)(const char *text, int byte) { return (char *)memchr(text, byte, strlen(text) + 1); }

char *(strrchr)(const char *text, int byte) {
  for (size_t at = strlen(text) + 1; at--;) {
    if (text[at] == (char)byte) return (char *)text + at;
  }
  return NULL;
}

char *(strstr)(const char *text, const char *part) {
  for (size_t length = strlen(part); strncmp(text, part, length); text++) {
    if (!*text) return NULL;
  }
  return (char *)text;
}

static size_t span(const char *text, const char *set, bool is_inside) {
  size_t length = 0;
  while (text[length] && (strchr(set, text[length]) != NULL) == is_inside) length++;
  return length;
}

size_t strspn(const char *text, const char *set) { return span(text, set, true); }
size_t strcspn(const char *text, const char *set) { return span(text, set, false); }
