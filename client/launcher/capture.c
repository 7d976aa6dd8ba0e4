// The part of platform.h that reads another program's output, for Linux, macOS and their kin.
#include "platform.h"
#ifndef _WIN32

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static char *read_to_end(int descriptor, size_t *size) {
  char *text = NULL;
  *size = 0;
  for (size_t capacity = 0;;) {
    if (*size == capacity) {
      char *grown = realloc(text, (capacity = 2 * capacity + 16384) + 1);
      if (!grown) break;
      text = grown;
    }
    ssize_t got = read(descriptor, text + *size, capacity - *size);
    if (got == 0) return text[*size] = '\0', text;
    if (got > 0) *size += (size_t)got;
    else if (errno != EINTR) break;
  }
  free(text);
  return NULL;
}

char *capture_output(void (*run)(const void *context), const void *context, size_t *size) {
  int ends[2], status = -1;
  if (pipe(ends)) return NULL;
  signal(SIGCHLD, SIG_DFL);
  pid_t child = fork();
  if (child == 0) {
    close(ends[0]);
    if (ends[1] != STDOUT_FILENO && (dup2(ends[1], STDOUT_FILENO) < 0 || close(ends[1]))) _exit(127);
    int null = open("/dev/null", O_RDWR);
    dup2(null, STDIN_FILENO);
    dup2(null, STDERR_FILENO);
    run(context);
    _exit(127);
  }
  close(ends[1]);
  char *output = child > 0 ? read_to_end(ends[0], size) : NULL;
  close(ends[0]);
  while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  if (status == 0) return output;
  free(output);
  return NULL;
}

#endif
