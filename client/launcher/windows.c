// platform.h for Windows, but for starting other programs, which is in windows-programs.c.
#include "platform.h"
#ifdef _WIN32
#include "windows-text.h"

#include <aclapi.h>
#include <fcntl.h>
#include <io.h>

// The C runtime's own parser, by which Git's arguments are read too. CommandLineToArgvW has other rules for quotes.
int __wgetmainargs(int *argc, wchar_t ***argv, wchar_t ***environment, int expand_wildcards, int *startup);

enum { SHARE_ALL = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE };

// A daemon offers its pipe to four clients at a time. The others wait, but not long for a frozen one.
enum { PIPE_TURN_MS = 250 };

void *allocate(size_t size) {
  void *memory = calloc(size, 1);
  if (memory) return memory;
  fputs("fatal: out of memory\n", stderr);
  exit(128);
}

wchar_t *widen(const char *text) {
  int count = MultiByteToWideChar(CP_UTF8, 0, text, -1, NULL, 0);
  wchar_t *wide = allocate((size_t)(count + 1) * sizeof *wide);
  MultiByteToWideChar(CP_UTF8, 0, text, -1, wide, count);
  return wide;
}

char *narrow(const wchar_t *text) {
  int size = WideCharToMultiByte(CP_UTF8, 0, text, -1, NULL, 0, NULL, NULL);
  char *bytes = allocate((size_t)size + 1);
  WideCharToMultiByte(CP_UTF8, 0, text, -1, bytes, size, NULL, NULL);
  return bytes;
}

char **begin_process(char **argv) {
  int count = 0, startup = 0;
  wchar_t **words, **environment;
  if (__wgetmainargs(&count, &words, &environment, 0, &startup) < 0) exit(128);
  argv = allocate((size_t)(count + 1) * sizeof *argv);
  for (int at = 0; at < count; at++) argv[at] = narrow(words[at]);
  _setmode(_fileno(stderr), _O_BINARY);
  return argv;
}

const char *get_variable(const char *name) {
  DWORD count = GetEnvironmentVariableW(widen(name), NULL, 0);
  if (count == 0) return NULL;
  wchar_t *value = allocate(count * sizeof *value);
  GetEnvironmentVariableW(widen(name), value, count);
  return narrow(value);
}

void set_variable(const char *name, const char *value) {
  SetEnvironmentVariableW(widen(name), value ? widen(value) : NULL);
}

// Windows keeps names in any case, such as `Path`.
char **all_variables(void) {
  const wchar_t *block = GetEnvironmentStringsW();
  size_t count = 0;
  for (const wchar_t *entry = block; *entry; entry += wcslen(entry) + 1) count++;
  char **entries = allocate((count + 1) * sizeof *entries);
  for (size_t index = 0; index < count; index++, block += wcslen(block) + 1) {
    for (char *at = entries[index] = narrow(block); *at && *at != '='; at++) {
      if (*at >= 'a' && *at <= 'z') *at = (char)(*at - 'a' + 'A');
    }
  }
  return entries;
}

unsigned long process_id(void) { return GetCurrentProcessId(); }

long long monotonic_ms(void) { return (long long)GetTickCount64(); }

long long monotonic_us(void) {
  LARGE_INTEGER now, rate;
  QueryPerformanceCounter(&now);
  QueryPerformanceFrequency(&rate);
  return now.QuadPart / rate.QuadPart * 1000000 + now.QuadPart % rate.QuadPart * 1000000 / rate.QuadPart;
}

// Git Bash's terminal is a pipe, which Git knows by its name.
bool stdout_is_terminal(void) {
  static union {
    FILE_NAME_INFO info;
    char room[1024];
  } pipe;
  HANDLE out = GetStdHandle(STD_OUTPUT_HANDLE);
  DWORD mode, type = GetFileType(out);
  if (type != FILE_TYPE_PIPE) return type == FILE_TYPE_CHAR && GetConsoleMode(out, &mode);
  if (!GetFileInformationByHandleEx(out, FileNameInfo, &pipe, sizeof pipe - sizeof(wchar_t))) return false;
  const wchar_t *name = pipe.info.FileName;
  return (wcsstr(name, L"msys-") || wcsstr(name, L"cygwin-")) && wcsstr(name, L"-pty");
}

// A console takes characters, not bytes, and shows colours only when told to.
static void print_to_console(HANDLE console, DWORD mode, const char *body, size_t size) {
  wchar_t *text = allocate((size + 1) * sizeof *text);
  DWORD left = (DWORD)MultiByteToWideChar(CP_UTF8, 0, body, (int)size, text, (int)size), written;
  SetConsoleMode(console, mode | ENABLE_PROCESSED_OUTPUT | ENABLE_VIRTUAL_TERMINAL_PROCESSING);
  while (left > 0 && WriteConsoleW(console, text, left, &written, NULL) && written) text += written, left -= written;
  SetConsoleMode(console, mode);
}

int print_answer(const char *body, size_t size) {
  HANDLE out = GetStdHandle(STD_OUTPUT_HANDLE);
  DWORD mode, written;
  if (GetFileType(out) == FILE_TYPE_CHAR && GetConsoleMode(out, &mode)) {
    print_to_console(out, mode, body, size);
    return 0;
  }
  for (; size > 0; body += written, size -= written) {
    if (WriteFile(out, body, (DWORD)size, &written, NULL)) continue;
    DWORD error = GetLastError();
    // Git exits as if by SIGPIPE, and opens NUL in place of a missing stdout.
    if (error == ERROR_BROKEN_PIPE || error == ERROR_NO_DATA || error == ERROR_PIPE_NOT_CONNECTED) return 141;
    if (error == ERROR_INVALID_HANDLE) return 0;
    fprintf(stderr, "fatal: write failure on standard output: Windows error %lu\n", error);
    return 128;
  }
  return 0;
}

static bool is_separator(char letter) { return letter == '/' || letter == '\\'; }

size_t root_length(const char *path) {
  if (path[0] && path[1] == ':' && is_separator(path[2])) return 3;
  if (!is_separator(path[0]) || !is_separator(path[1])) return is_separator(path[0]);
  // A share's root is //server/share.
  size_t server = 2 + strcspn(path + 2, SEPARATORS);
  return path[server] ? server + 1 + strcspn(path + server + 1, SEPARATORS) : server;
}

// The form that starts with \\?\, which may be longer than 260 characters.
static wchar_t *long_form(const char *path) {
  static wchar_t full[PATH_MAX];
  DWORD count = GetFullPathNameW(widen(path), PATH_MAX, full, NULL);
  wchar_t *out = allocate((count + 9) * sizeof *out);
  if (count == 0 || count >= PATH_MAX) return out;
  if (full[0] != L'\\') return wcscat(wcscpy(out, L"\\\\?\\"), full);
  return full[2] == L'?' || full[2] == L'.' ? wcscpy(out, full) : wcscat(wcscpy(out, L"\\\\?\\UNC"), full + 1);
}

static HANDLE open_path(const char *path, DWORD access, DWORD flags) {
  return CreateFileW(long_form(path), access, SHARE_ALL, NULL, OPEN_EXISTING, FILE_FLAG_BACKUP_SEMANTICS | flags, NULL);
}

struct file_info inspect(const char *path, bool follow_links) {
  BY_HANDLE_FILE_INFORMATION info;
  HANDLE file = open_path(path, FILE_READ_ATTRIBUTES, follow_links ? 0 : FILE_FLAG_OPEN_REPARSE_POINT);
  if (file == INVALID_HANDLE_VALUE) {
    bool is_missing = GetLastError() == ERROR_FILE_NOT_FOUND || GetLastError() == ERROR_PATH_NOT_FOUND;
    return (struct file_info){.kind = is_missing ? MISSING : UNREADABLE};
  }
  bool is_known = GetFileInformationByHandle(file, &info);
  CloseHandle(file);
  if (!is_known) return (struct file_info){.kind = UNREADABLE};
  enum file_kind kind = info.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY ? DIRECTORY : REGULAR;
  if (!follow_links && info.dwFileAttributes & FILE_ATTRIBUTE_REPARSE_POINT) kind = LINK;
  // Windows counts tenths of a microsecond since 1601.
  uint64_t ticks = (uint64_t)info.ftLastWriteTime.dwHighDateTime << 32 | info.ftLastWriteTime.dwLowDateTime;
  uint64_t id = (uint64_t)info.nFileIndexHigh << 32 | info.nFileIndexLow;
  return (struct file_info){kind, (long long)(ticks / 10000000) - 11644473600LL, info.dwVolumeSerialNumber, id};
}

bool file_exists(const char *path) { return GetFileAttributesW(long_form(path)) != INVALID_FILE_ATTRIBUTES; }
void remove_file(const char *path) { DeleteFileW(long_form(path)); }
bool current_directory(char out[PATH_MAX]) { return real_path(out, "."); }

bool real_path(char out[PATH_MAX], const char *path) {
  static wchar_t final[PATH_MAX];
  // Such a path names no drive, and Git might be on another than this process.
  if (root_length(path) == 1) return false;
  HANDLE file = open_path(path, 0, 0);
  if (file == INVALID_HANDLE_VALUE) return false;
  DWORD count = GetFinalPathNameByHandleW(file, final, PATH_MAX, VOLUME_NAME_DOS);
  CloseHandle(file);
  if (count < 7 || count >= PATH_MAX) return false;
  bool is_share = !wcsncmp(final, L"\\\\?\\UNC\\", 8);
  const char *rest = narrow(final + (is_share ? 7 : 4));
  if (snprintf(out, PATH_MAX, "%s%s", is_share ? "/" : "", rest) >= PATH_MAX) return false;
  while ((out = strchr(out, '\\'))) *out = '/';
  return true;
}

long read_file(const char *path, void *out, size_t capacity) {
  DWORD size;
  HANDLE file = open_path(path, GENERIC_READ, 0);
  if (file == INVALID_HANDLE_VALUE) return -1;
  bool is_read = ReadFile(file, out, (DWORD)capacity, &size, NULL);
  CloseHandle(file);
  return is_read ? (long)size : -1;
}

bool find_by_prefix(char out[PATH_MAX], const char *directory, const char *prefix) {
  WIN32_FIND_DATAW found;
  if (snprintf(out, PATH_MAX, "%s/%s*", directory, prefix) >= PATH_MAX) return false;
  HANDLE search = FindFirstFileW(long_form(out), &found);
  if (search == INVALID_HANDLE_VALUE) return false;
  FindClose(search);
  return snprintf(out, PATH_MAX, "%s/%s", directory, narrow(found.cFileName)) < PATH_MAX;
}

void flag_file(const char *path) { (void)path; }
bool is_flagged(const char *path) { return (void)path, false; }

bool create_file(const char *path, const char *content, size_t size) {
  HANDLE file = CreateFileW(long_form(path), GENERIC_WRITE, SHARE_ALL, NULL, CREATE_NEW, FILE_ATTRIBUTE_NORMAL, NULL);
  if (file == INVALID_HANDLE_VALUE) return false;
  DWORD written;
  bool is_full = WriteFile(file, content, (DWORD)size, &written, NULL) && written == size;
  return CloseHandle(file) && is_full;
}

void append_to_file(const char *path, const char *text) {
  HANDLE file = CreateFileW(long_form(path), FILE_APPEND_DATA, SHARE_ALL, NULL, OPEN_ALWAYS, FILE_ATTRIBUTE_NORMAL, NULL);
  if (file == INVALID_HANDLE_VALUE) return;
  DWORD written;
  WriteFile(file, text, (DWORD)strlen(text), &written, NULL);
  CloseHandle(file);
}

// NULL if it cannot be told.
static PSID user_of(HANDLE process) {
  HANDLE token;
  DWORD size = sizeof(TOKEN_USER) + SECURITY_MAX_SID_SIZE;
  TOKEN_USER *user = allocate(size);
  if (!OpenProcessToken(process, TOKEN_QUERY, &token)) return NULL;
  bool is_known = GetTokenInformation(token, TokenUser, user, size, &size);
  CloseHandle(token);
  return is_known ? user->User.Sid : NULL;
}

static bool is_this_user(PSID other) {
  static PSID own;
  if (!own) own = user_of(GetCurrentProcess());
  return own && other && EqualSid(own, other);
}

// What an elevated process makes belongs to the administrators. Some file systems record no owner.
static bool has_other_owner(HANDLE object) {
  PSID owner = NULL;
  PSECURITY_DESCRIPTOR descriptor;
  BOOL is_member = FALSE;
  DWORD error = GetSecurityInfo(object, SE_KERNEL_OBJECT, OWNER_SECURITY_INFORMATION, &owner, 0, 0, 0, &descriptor);
  if (error) return true;
  if (!owner || is_this_user(owner)) return false;
  if (IsWellKnownSid(owner, WinBuiltinAdministratorsSid)) CheckTokenMembership(NULL, owner, &is_member);
  return !is_member;
}

bool is_owned_by_user(const char *path) {
  HANDLE file = open_path(path, READ_CONTROL, 0);
  if (file == INVALID_HANDLE_VALUE) return false;
  bool is_ours = !has_other_owner(file);
  CloseHandle(file);
  return is_ours;
}

// As `runtimeDirectory` in protocol/place/endpoint.ts, to the letter: the pipe's name is made from it.
const char *default_runtime_directory(void) {
  static char standard[PATH_MAX];
  const char *temporary = get_variable("TEMP"), *below = "";
  if (!temporary || !*temporary) temporary = get_variable("TMP");
  if (!temporary || !*temporary) temporary = get_variable("SystemRoot"), below = "\\temp";
  char long_form[PATH_MAX];
  if (temporary && strchr(temporary, '~') && real_path(long_form, temporary)) {
    for (char *slash = long_form; (slash = strchr(slash, '/'));) *slash = '\\';
    temporary = long_form;
  }
  int length = temporary ? (int)strlen(temporary) : 0;
  if (!*below && length > 1 && temporary[length - 1] == '\\' && temporary[length - 2] != ':') length--;
  snprintf(standard, sizeof standard, "%.*s%s\\tgit", length, temporary ? temporary : "", below);
  return standard;
}

// It inherits its permissions from the temporary folder, which is the user's own.
bool make_private_directory(const char *path) {
  CreateDirectoryW(long_form(path), NULL);
  return inspect(path, true).kind == DIRECTORY && is_owned_by_user(path);
}

// All users' pipes share one set of names, so anyone can have taken this one.
static bool is_served_by_user(HANDLE pipe) {
  ULONG id;
  if (has_other_owner(pipe) || !GetNamedPipeServerProcessId(pipe, &id)) return false;
  HANDLE server = OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, FALSE, id);
  bool is_ours = server && is_this_user(user_of(server));
  if (server) CloseHandle(server);
  return is_ours;
}

struct connection connect_to_endpoint(const char *directory, const char *base) {
  (void)directory;
  char name[64];
  snprintf(name, sizeof name, "\\\\.\\pipe\\tgit-%016llx.sock", endpoint_id(base));
  // Whoever serves the pipe may learn who asks, but not act as them.
  DWORD flags = FILE_FLAG_OVERLAPPED | SECURITY_SQOS_PRESENT | SECURITY_IDENTIFICATION;
  HANDLE pipe;
  for (long long deadline = monotonic_ms() + PIPE_TURN_MS;;) {
    pipe = CreateFileA(name, GENERIC_READ | GENERIC_WRITE, 0, NULL, OPEN_EXISTING, flags, NULL);
    if (pipe != INVALID_HANDLE_VALUE) break;
    if (GetLastError() == ERROR_FILE_NOT_FOUND) return (struct connection){.state = NOBODY_LISTENS};
    if (GetLastError() != ERROR_PIPE_BUSY) return (struct connection){REFUSED, "the daemon's pipe cannot be opened", 0};
    long long left = deadline - monotonic_ms();
    if (left <= 0) return (struct connection){.state = QUEUE_FULL};
    WaitNamedPipeA(name, (DWORD)left);
  }
  if (is_served_by_user(pipe)) return (struct connection){CONNECTED, NULL, (intptr_t)pipe};
  CloseHandle(pipe);
  return (struct connection){REFUSED, "another user serves the daemon's pipe", 0};
}

static OVERLAPPED *next_transfer(void) {
  static OVERLAPPED transfer;
  transfer = (OVERLAPPED){.hEvent = transfer.hEvent ? transfer.hEvent : CreateEventW(NULL, TRUE, FALSE, NULL)};
  return &transfer;
}

// A transfer that is cancelled may have moved its bytes after all, so its result is read either way.
static long finish_transfer(HANDLE pipe, OVERLAPPED *transfer, bool is_done, long long deadline) {
  DWORD moved = 0;
  if (!is_done && GetLastError() != ERROR_IO_PENDING) return BROKEN;
  long long left = deadline - monotonic_ms();
  if (!is_done && WaitForSingleObject(transfer->hEvent, left > 0 ? (DWORD)left : 0) != WAIT_OBJECT_0) CancelIo(pipe);
  if (GetOverlappedResult(pipe, transfer, &moved, TRUE)) return moved > 0 ? (long)moved : BROKEN;
  return GetLastError() == ERROR_OPERATION_ABORTED ? TOO_SLOW : BROKEN;
}

// Part of a cancelled write may have been read, and must not be sent again. So a write always gets the long wait.
long send_some(struct connection connection, const char *data, size_t size, long long deadline) {
  HANDLE pipe = (HANDLE)connection.handle;
  OVERLAPPED *transfer = next_transfer();
  bool is_done = WriteFile(pipe, data, (DWORD)size, NULL, transfer);
  long sent = finish_transfer(pipe, transfer, is_done, deadline - SHORT_WAIT_MS + LONG_WAIT_MS);
  return sent == TOO_SLOW ? BROKEN : sent;
}

long receive_some(struct connection connection, char *out, size_t capacity, long long deadline) {
  HANDLE pipe = (HANDLE)connection.handle;
  OVERLAPPED *transfer = next_transfer();
  return finish_transfer(pipe, transfer, ReadFile(pipe, out, (DWORD)capacity, NULL, transfer), deadline);
}

void disconnect(struct connection connection) { CloseHandle((HANDLE)connection.handle); }

#endif
