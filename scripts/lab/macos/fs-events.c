// A test double of the CoreServices calls that make an FSEvents stream, on inotify. It aborts on a misuse.
//
// As FSEvents does, it calls back from its own thread, holds events for the latency, merges the flags of a path, gives
// no order within a batch, and reports a write only when the file is closed.
//
// FSEVENTS_FAULT makes it `refuse` to start, stay `deaf`, `crash` on starting, or be `forgetful` of edits. With
// FSEVENTS_DROP_EVERY=n, every nth batch is dropped.
// Creating a file named `fsevents-drop` drops its batch, and `fsevents-crash` ends the process.
#define _GNU_SOURCE
#include <dirent.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/inotify.h>
#include <unistd.h>

enum { MUST_SCAN = 0x1, USER_DROPPED = 0x2, ROOT_CHANGED = 0x20, CREATED = 0x100, REMOVED = 0x200, META = 0x400 };
enum { RENAMED = 0x800, MODIFIED = 0x1000, IS_FILE = 0x10000, IS_DIR = 0x20000 };
enum { NO_DEFER = 0x2, WATCH_ROOT = 0x4, FILE_EVENTS = 0x10, UTF8 = 0x08000100, MAX_BATCH = 4096 };
#define NAMES (IN_CREATE | IN_DELETE | IN_MOVED_FROM | IN_MOVED_TO)

#define REQUIRE(condition) ((condition) ? (void)0 : (fprintf(stderr, "FSEvents misused: %s\n", #condition), abort()))

typedef void callback_t(void *stream, void *info, size_t count, void *paths, const uint32_t *, const uint64_t *);

struct stream {
  callback_t *callback;
  char *root;
  double latency;
  pthread_mutex_t *queue;
  pthread_t thread;
  int inotify, wake, drop_every, batches;
  bool was_started, is_invalid, is_deaf, is_dropped, is_reshaped;
  atomic_bool is_running;
  // By watch descriptor. A directory above the root has the empty path.
  char **directories;
  int capacity;
  size_t count;
  char *paths[MAX_BATCH];
  uint32_t flags[MAX_BATCH];
  uint64_t ids[MAX_BATCH], last_id;
};

static atomic_int running;

static bool is_main_thread(void) { return gettid() == getpid(); }
static bool has_fault(const char *name) { return !strcmp(getenv("FSEVENTS_FAULT") ?: "", name); }
__attribute__((destructor)) static void check_exit(void) { REQUIRE(running == 0); }

void *CFStringCreateWithCString(void *allocator, const char *text, uint32_t encoding) {
  REQUIRE(!allocator && encoding == UTF8);
  return strdup(text);
}

void *CFArrayCreate(void *allocator, const void **values, long count, void *callbacks) {
  REQUIRE(!allocator && count == 1 && !callbacks);
  return memcpy(malloc(sizeof *values), values, sizeof *values);
}

void CFRelease(void *object) {
  REQUIRE(object);
  free(object);
}

void *dispatch_queue_create(const char *label, void *attributes) {
  REQUIRE(label && !attributes);
  pthread_mutex_t *queue = malloc(sizeof *queue);
  pthread_mutex_init(queue, NULL);
  return queue;
}

void dispatch_sync_f(pthread_mutex_t *queue, void *context, void (*work)(void *)) {
  REQUIRE(!is_main_thread());
  pthread_mutex_lock(queue);
  work(context);
  pthread_mutex_unlock(queue);
}

void dispatch_release(pthread_mutex_t *queue) { free(queue); }

static void add_event(struct stream *s, const char *path, uint32_t flags) {
  size_t at = 0;
  while (at < s->count && strcmp(s->paths[at], path)) at++;
  if (at == MAX_BATCH) {
    s->is_dropped = true;
    return;
  }
  if (at == s->count) s->paths[s->count++] = strdup(path), s->flags[at] = 0;
  s->flags[at] |= flags;
}

static bool watch(struct stream *s, const char *path, uint32_t mask, const char *known_as) {
  int id = inotify_add_watch(s->inotify, path, mask | IN_ONLYDIR | IN_DONT_FOLLOW | IN_EXCL_UNLINK);
  if (id < 0) return false;
  if (id >= s->capacity) {
    s->directories = realloc(s->directories, 2 * id * sizeof(char *));
    while (s->capacity < 2 * id) s->directories[s->capacity++] = NULL;
  }
  free(s->directories[id]);
  s->directories[id] = strdup(known_as);
  return true;
}

static bool was_created(const struct stream *s, const char *path) {
  for (size_t at = 0; at < s->count; at++) {
    if (s->flags[at] & CREATED && !strcmp(s->paths[at], path)) return true;
  }
  return false;
}

// FSEvents reports what is made in a new directory however soon that happens. It does not for one that is moved in.
static void watch_tree(struct stream *s, const char *path) {
  uint32_t self = path == s->root ? IN_MOVE_SELF | IN_DELETE_SELF : 0;
  DIR *listing = watch(s, path, NAMES | IN_ATTRIB | IN_CLOSE_WRITE | self, path) ? opendir(path) : NULL;
  if (!listing) return;
  bool is_new = was_created(s, path);
  for (struct dirent *entry; (entry = readdir(listing));) {
    char below[PATH_MAX];
    if (!strcmp(entry->d_name, ".") || !strcmp(entry->d_name, "..")) continue;
    if (snprintf(below, sizeof below, "%s/%s", path, entry->d_name) >= PATH_MAX) continue;
    if (is_new) add_event(s, below, CREATED | (entry->d_type == DT_DIR ? IS_DIR : IS_FILE));
    if (entry->d_type == DT_DIR) watch_tree(s, below);
  }
  closedir(listing);
}

static void translate(struct stream *s, const struct inotify_event *event) {
  uint32_t mask = event->mask;
  if (mask & IN_Q_OVERFLOW) s->is_dropped = s->is_reshaped = true;
  const char *directory = event->wd < 0 ? NULL : s->directories[event->wd];
  if (!directory) return;
  if (mask & (IN_MOVE_SELF | IN_DELETE_SELF)) add_event(s, s->root, ROOT_CHANGED);
  if (!event->len || (mask & IN_CLOSE_WRITE && has_fault("forgetful"))) return;
  if (mask & IN_CREATE && !strcmp(event->name, "fsevents-crash")) abort();
  if (mask & IN_CREATE && !strcmp(event->name, "fsevents-drop")) s->is_dropped = true;
  if (mask & IN_ISDIR && mask & (IN_CREATE | IN_MOVED_TO)) s->is_reshaped = true;
  char path[PATH_MAX + NAME_MAX + 2];
  snprintf(path, sizeof path, "%s/%s", directory, event->name);
  uint32_t what = mask & IN_CREATE ? CREATED : mask & IN_DELETE ? REMOVED : mask & IN_MOVE ? RENAMED : 0;
  add_event(s, path, (what ?: mask & IN_ATTRIB ? META : MODIFIED) | (mask & IN_ISDIR ? IS_DIR : IS_FILE));
}

// New directories are watched before their events go out. A client that then looks at them misses nothing.
static void collect(struct stream *s) {
  _Alignas(struct inotify_event) char buffer[65536];
  do {
    if (s->is_reshaped) watch_tree(s, s->root);
    s->is_reshaped = false;
    for (ssize_t size; (size = read(s->inotify, buffer, sizeof buffer)) > 0;) {
      for (char *at = buffer; at < buffer + size; at += sizeof(struct inotify_event) + ((struct inotify_event *)at)->len)
        translate(s, (struct inotify_event *)at);
    }
  } while (s->is_reshaped);
}

static void forget_events(struct stream *s) {
  while (s->count > 0) free(s->paths[--s->count]);
}

static void deliver(struct stream *s) {
  if (s->is_dropped || (s->drop_every && ++s->batches % s->drop_every == 0)) {
    forget_events(s);
    add_event(s, "/", MUST_SCAN | USER_DROPPED);
    s->is_dropped = false;
  }
  for (size_t at = 0; at < s->count; at++) {
    size_t other = (size_t)random() % (at + 1);
    char *path = s->paths[at];
    uint32_t flags = s->flags[at];
    s->paths[at] = s->paths[other], s->flags[at] = s->flags[other];
    s->paths[other] = path, s->flags[other] = flags;
    s->ids[at] = ++s->last_id;
  }
  pthread_mutex_lock(s->queue);
  if (s->is_running && !s->is_deaf) s->callback(s, NULL, s->count, s->paths, s->flags, s->ids);
  pthread_mutex_unlock(s->queue);
  forget_events(s);
}

// With NoDefer, an event after a pause goes out at once, and those that follow it wait for the latency.
static void *follow(void *stream) {
  struct stream *s = stream;
  while (s->is_running) {
    poll((struct pollfd[]){{s->inotify, POLLIN, 0}, {s->wake, POLLIN, 0}}, 2, -1);
    collect(s);
    if (s->count > 0 || s->is_dropped) deliver(s);
    usleep((useconds_t)(s->latency * 1e6));
  }
  return NULL;
}

struct stream *FSEventStreamCreate(void *allocator, callback_t *callback, void *context, char **paths, uint64_t since,
                                   double latency, uint32_t flags) {
  REQUIRE(!allocator && callback && !context && paths[0][0] == '/' && since == UINT64_MAX);
  REQUIRE(latency >= 0 && latency < 1 && flags == (NO_DEFER | WATCH_ROOT | FILE_EVENTS));
  struct stream *s = calloc(1, sizeof *s);
  s->callback = callback, s->root = strdup(paths[0]), s->latency = latency;
  s->drop_every = atoi(getenv("FSEVENTS_DROP_EVERY") ?: "0");
  s->is_deaf = has_fault("deaf");
  return s;
}

void FSEventStreamSetDispatchQueue(struct stream *s, pthread_mutex_t *queue) { s->queue = queue; }

unsigned char FSEventStreamStart(struct stream *s) {
  REQUIRE(s->queue && !s->was_started);
  if (has_fault("crash")) abort();
  if (has_fault("refuse") || (s->inotify = inotify_init1(IN_NONBLOCK | IN_CLOEXEC)) < 0) return false;
  s->wake = eventfd(0, EFD_CLOEXEC);
  char *above = strdupa(s->root);
  for (char *cut; (cut = strrchr(above, '/')) > above;) *cut = 0, watch(s, above, IN_MOVE_SELF, "");
  watch_tree(s, s->root);
  s->is_running = s->was_started = true;
  running++;
  return !pthread_create(&s->thread, NULL, follow, s);
}

// It does not wait for a callback that is under way. The real one may, so the main thread must not call it.
void FSEventStreamStop(struct stream *s) {
  REQUIRE(s->is_running && !is_main_thread());
  s->is_running = false;
  eventfd_write(s->wake, 1);
  running--;
}

void FSEventStreamInvalidate(struct stream *s) {
  REQUIRE(s->queue && !s->is_running && !is_main_thread());
  s->is_invalid = true;
}

void FSEventStreamRelease(struct stream *s) {
  REQUIRE((s->is_invalid || !s->queue) && !is_main_thread());
  if (s->was_started) pthread_join(s->thread, NULL), close(s->inotify), close(s->wake);
  while (s->capacity > 0) free(s->directories[--s->capacity]);
  free(s->directories), free(s->root), free(s);
}
