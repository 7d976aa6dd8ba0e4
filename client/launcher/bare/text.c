// Numbers as text, and messages on stderr.
#include "bare.h"

static const char DIGITS[] = "0123456789abcdef";

int lower_case(int byte) __asm__("tolower");
int lower_case(int byte) { return byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte; }
long long llabs(long long number) { return number < 0 ? -number : number; }

// Digits alone: the launcher reads no sign, space or prefix.
unsigned long long strtoull(const char *text, char **end, int base) {
  unsigned long long number = 0;
  for (const char *digit; (digit = memchr(DIGITS, lower_case(*text), (size_t)base)); text++) {
    if (__builtin_mul_overflow(number, base, &number) || __builtin_add_overflow(number, digit - DIGITS, &number)) {
      number = ULLONG_MAX;
    }
  }
  if (end) *end = (char *)text;
  return number;
}

struct output {
  char *data;
  size_t capacity, length;
};

static void put(struct output *out, char byte) {
  if (out->length + 1 < out->capacity) out->data[out->length] = byte;
  out->length++;
}

static void put_number(struct output *out, unsigned long number, unsigned base, int width) {
  if (number >= base || width > 1) put_number(out, number / base, base, width - 1);
  put(out, DIGITS[number % base]);
}

// Knows %%, %s, %.*s, %d, and %u and %x with a width that zeros fill and with l, ll or z.
int vsnprintf(char *data, size_t capacity, const char *format, va_list values) {
  struct output out = {data, capacity, 0};
  for (char *at = (char *)format; *at; at++) {
    if (*at != '%' || *++at == '%') {
      put(&out, *at);
      continue;
    }
    int width = (int)strtoull(at, &at, 10), limit = strncmp(at, ".*", 2) ? INT_MAX : (at += 2, va_arg(values, int));
    bool is_long = *at == 'l' || *at == 'z';
    at += strspn(at, "lz");
    if (*at == 's') {
      for (const char *text = va_arg(values, const char *); limit-- > 0 && *text; text++) put(&out, *text);
    } else if (*at == 'd' && !is_long) {
      int number = va_arg(values, int);
      if (number < 0) put(&out, '-');
      put_number(&out, (unsigned long)llabs(number), 10, width);
    } else if (*at == 'u' || *at == 'x') {
      unsigned long number = is_long ? va_arg(values, unsigned long) : va_arg(values, unsigned);
      put_number(&out, number, *at == 'x' ? 16 : 10, width);
    } else {
      __builtin_trap();
    }
  }
  if (capacity > 0) data[out.length < capacity ? out.length : capacity - 1] = '\0';
  return (int)out.length;
}

int snprintf(char *data, size_t capacity, const char *format, ...) {
  va_list values;
  va_start(values, format);
  int length = vsnprintf(data, capacity, format, values);
  va_end(values);
  return length;
}

// There is no other stream.
void *only_stream __asm__("stderr");

int fputs(const char *text, FILE *stream) {
  (void)stream;
  for (ssize_t written; *text; text += written) {
    if ((written = write(STDERR_FILENO, text, strlen(text))) < 0) return EOF;
  }
  return 0;
}

int fprintf(FILE *stream, const char *format, ...) {
  va_list values, again;
  va_start(values, format);
  va_copy(again, values);
  int length = vsnprintf(NULL, 0, format, values);
  char *text = malloc((size_t)length + 1);
  if (!text || vsnprintf(text, (size_t)length + 1, format, again) < 0 || fputs(text, stream)) length = -1;
  va_end(again);
  va_end(values);
  free(text);
  return length;
}

// What a write, a connection or a new process can fail with.
static const struct {
  int number;
  char text[36];
} ERRORS[] = {
    {EPERM, "Operation not permitted"},
    {ENOENT, "No such file or directory"},
    {EIO, "Input/output error"},
    {EBADF, "Bad file descriptor"},
    {EAGAIN, "Resource temporarily unavailable"},
    {ENOMEM, "Cannot allocate memory"},
    {EACCES, "Permission denied"},
    {EINVAL, "Invalid argument"},
    {ENFILE, "Too many open files in system"},
    {EMFILE, "Too many open files"},
    {EFBIG, "File too large"},
    {ENOSPC, "No space left on device"},
    {ECONNRESET, "Connection reset by peer"},
    {EDQUOT, "Disk quota exceeded"},
};

char *strerror(int number) {
  static char other[32];
  for (size_t at = 0; at < sizeof ERRORS / sizeof *ERRORS; at++) {
    if (ERRORS[at].number == number) return (char *)ERRORS[at].text;
  }
  snprintf(other, sizeof other, "System error %d", number);
  return other;
}

void perror(const char *what) { fprintf(stderr, "%s: %s\n", what, strerror(errno)); }
