// The part of platform.h that waits for a program in place of becoming it, for Linux, macOS and their kin.
#include "platform.h"
#ifndef _WIN32

#include <errno.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

static const int PASSED_ON[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGALRM, SIGUSR1, SIGUSR2, SIGPIPE};

static pid_t child;

// What the terminal sends reaches the child by itself. Its hang-up may go to the leader of the session alone.
static void pass_on(int number, siginfo_t *info, void *context) {
  (void)context;
  int error = errno;
  if (info->si_pid != 0 || (number != SIGINT && number != SIGQUIT)) kill(child, number);
  errno = error;
}

// The child has dumped its core already, if it was to.
static _Noreturn void die_by(int number) {
  sigset_t one;
  sigemptyset(&one);
  sigaddset(&one, number);
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  signal(number, SIG_DFL);
  raise(number);
  sigprocmask(SIG_UNBLOCK, &one, NULL);
  _exit(128 + number);
}

void stay_as_parent(void (*on_end)(void)) {
  sigset_t all, before;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, &before);
  void (*on_child)(int) = signal(SIGCHLD, SIG_DFL);
  pid_t parent = getpid();
  if ((child = fork()) <= 0) {
#ifdef __linux__
    // The one signal that cannot be passed on.
    if (child == 0 && !prctl(PR_SET_PDEATHSIG, SIGKILL) && getppid() != parent) raise(SIGKILL);
#endif
    (void)parent;
    signal(SIGCHLD, on_child);
    sigprocmask(SIG_SETMASK, &before, NULL);
    return;
  }
  struct sigaction action = {.sa_sigaction = pass_on, .sa_flags = SA_SIGINFO};
  for (size_t at = 0; at < sizeof PASSED_ON / sizeof *PASSED_ON; at++) sigaction(PASSED_ON[at], &action, NULL);
  sigprocmask(SIG_SETMASK, &before, NULL);
  // The child is not reaped, so that no signal goes to another process with its id.
  siginfo_t end;
  while (waitid(P_PID, (id_t)child, &end, WEXITED | WNOWAIT)) {
    if (errno != EINTR) _exit(128);
  }
  sigprocmask(SIG_BLOCK, &all, NULL);
  waitpid(child, NULL, 0);
  on_end();
  if (end.si_code == CLD_EXITED) _exit(end.si_status);
  die_by(end.si_status);
}

#endif
