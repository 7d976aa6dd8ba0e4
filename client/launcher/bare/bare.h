// The few functions of the C library that the launcher calls, for 64-bit Linux. glibc's start-up asks the processor
// about its caches, which in a virtual machine takes a fifth of a whole status. The system's headers still give the
// types and constants. A function that is missing here fails the link, and the launcher is then linked as usual.
#pragma once
#define _GNU_SOURCE

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

// On these two, the headers' `struct stat` and `struct dirent` are the kernel's.
#if !defined(__LP64__) || !(defined(__x86_64__) || defined(__aarch64__))
#error "this processor needs the C library"
#endif

// Returns -1 and sets errno on failure. Arguments that are left out are 0.
#define CALL(...) CALL_WITH_SIX(SYS_##__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define CALL_WITH_SIX(number, a, b, c, d, e, f, ...) \
  call_kernel(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
long call_kernel(long number, long a, long b, long c, long d, long e, long f);
