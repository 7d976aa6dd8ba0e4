// Running a child so that signals reach it, and end this process, as if the two were one.
#include "transaction.h"
#ifdef WRITES_INDEX

static sigset_t callers_mask, held_signals;

static const int ENDING_SIGNALS[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, 0};

void hold_signals(void) {
  sigemptyset(&held_signals);
  sigaddset(&held_signals, SIGCHLD);
  for (const int *each = ENDING_SIGNALS; *each; each++) sigaddset(&held_signals, *each);
  signal(SIGCHLD, SIG_DFL);
  sigprocmask(SIG_BLOCK, &held_signals, &callers_mask);
}

void release_signals(void) { sigprocmask(SIG_SETMASK, &callers_mask, NULL); }

// A child does not inherit the signals that wait. Without them it would run the command after a Ctrl-C.
pid_t fork_with_signals(int orphan_signal) {
  sigset_t waiting;
  sigpending(&waiting);
  pid_t parent = getpid(), child = fork();
  if (child != 0) return child;
  if (orphan_signal && (prctl(PR_SET_PDEATHSIG, orphan_signal) || getppid() != parent)) _exit(128);
  for (const int *each = ENDING_SIGNALS; *each; each++) {
    if (sigismember(&waiting, *each)) raise(*each);
  }
  return 0;
}

int await(pid_t child, pid_t sender) {
  for (int status;;) {
    siginfo_t info;
    int caught = sigwaitinfo(&held_signals, &info);
    if (caught == SIGCHLD && waitpid(child, &status, WNOHANG) == child) return status;
    if (caught > 0 && caught != SIGCHLD && info.si_code <= 0 && (!sender || info.si_pid == sender)) kill(child, caught);
  }
}

int end_as(int status, bool has_failed) {
  if (!WIFSIGNALED(status)) return has_failed && !WEXITSTATUS(status) ? 128 : WEXITSTATUS(status);
  sigset_t fatal;
  sigemptyset(&fatal);
  sigaddset(&fatal, WTERMSIG(status));
  signal(WTERMSIG(status), SIG_DFL);
  sigprocmask(SIG_UNBLOCK, &fatal, NULL);
  raise(WTERMSIG(status));
  return 128 + WTERMSIG(status);
}

int signal_to_end_git(void) {
  struct sigaction action;
  sigaction(SIGTERM, NULL, &action);
  return action.sa_handler == SIG_IGN || sigismember(&callers_mask, SIGTERM) ? SIGKILL : SIGTERM;
}

#endif
