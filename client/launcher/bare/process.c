// The start of the process, its environment, and becoming another program.
#include "bare.h"

#include <sys/auxv.h>

int main(int argc, char **argv);

char **environ;
static const unsigned long *auxiliary;

// The kernel leaves argc, the arguments, the environment and the auxiliary vector on the stack, in that order.
__attribute__((used)) _Noreturn void begin(long *stack) {
  char **argv = (char **)(stack + 1), **end = environ = argv + *stack + 1;
  while (*end) end++;
  auxiliary = (const unsigned long *)(end + 1);
  _exit(main((int)*stack, argv));
}

#ifdef __x86_64__
__asm__(".text\n.globl _start\n_start: xor %ebp, %ebp\nmov %rsp, %rdi\ncall begin");
#else
__asm__(".text\n.globl _start\n_start: mov x29, 0\nmov x30, 0\nmov x0, sp\nb begin");
#endif

unsigned long getauxval(unsigned long type) {
  const unsigned long *pair = auxiliary;
  while (pair[0] && pair[0] != type) pair += 2;
  return pair[0] ? pair[1] : 0;
}

// Nothing is buffered, so there is nothing to flush.
void exit(int code) { _exit(code); }

static char *value_in(char *entry, const char *name) {
  size_t length = strlen(name);
  return !strncmp(entry, name, length) && entry[length] == '=' ? entry + length + 1 : NULL;
}

char *getenv(const char *name) {
  char *value = NULL;
  for (char **entry = environ; *entry && !value; entry++) value = value_in(*entry, name);
  return value;
}

int unsetenv(const char *name) {
  char **kept = environ;
  for (char **entry = environ; *entry; entry++) {
    if (!value_in(*entry, name)) *kept++ = *entry;
  }
  *kept = NULL;
  return 0;
}

int setenv(const char *name, const char *value, int overwrite) {
  if (!overwrite && getenv(name)) return 0;
  size_t count = 0, size = strlen(name) + strlen(value) + 2;
  while (environ[count]) count++;
  char **list = malloc((count + 2) * sizeof *list + size);
  if (!list) return -1;
  char *added = (char *)(list + count + 2);
  snprintf(added, size, "%s=%s", name, value);
  memcpy(list, environ, (count + 1) * sizeof *list);
  environ = list;
  unsetenv(name);
  while (*list) list++;
  list[0] = added;
  list[1] = NULL;
  return 0;
}

// A script with no `#!` line is the shell's to run.
static void run_file(const char *path, char *const *argv) {
  CALL(execve, path, argv, environ);
  if (errno != ENOEXEC) return;
  size_t count = 1;
  while (argv[count]) count++;
  const char **script = calloc(count + 2, sizeof *script);
  if (!script) return;
  script[0] = "/bin/sh";
  script[1] = path;
  memcpy(script + 2, argv + 1, count * sizeof *script);
  CALL(execve, script[0], script, environ);
}

int execvp(const char *name, char *const argv[]) {
  const char *search = getenv("PATH");
  if (strchr(name, '/')) return run_file(name, argv), -1;
  for (search = search ? search : "/bin:/usr/bin";; search++) {
    char path[PATH_MAX];
    int length = (int)strcspn(search, ":");
    if (snprintf(path, sizeof path, "%.*s%s%s", length, search, length ? "/" : "", name) < PATH_MAX) run_file(path, argv);
    if (!*(search += length)) return -1;
  }
}
