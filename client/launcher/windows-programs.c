// The part of platform.h that starts other programs on Windows.
#include "platform.h"
#ifdef _WIN32
#include "windows-text.h"

// As `followNote` in protocol/installation.ts.
const char *follow_note(const char *program) {
  char note[PATH_MAX], *target = allocate(PATH_MAX);
  bool fits = snprintf(note, sizeof note, "%s%s", program, LINK_NOTE_SUFFIX) < PATH_MAX;
  return fits && read_file(note, target, PATH_MAX - 1) > 0 ? target : program;
}

const char *own_path(void) {
  static wchar_t path[PATH_MAX];
  return GetModuleFileNameW(NULL, path, PATH_MAX) < PATH_MAX ? follow_note(narrow(path)) : "";
}

// Backslashes count only before a quote. Wildcards and the like are quoted too, or a program of MSYS would expand them.
static char *append_quoted(char *out, const char *word) {
  if (*word && !word[strcspn(word, " \t\n\v\r\"'*?[{")]) return strchr(strcpy(out, word), '\0');
  *out++ = '"';
  for (size_t backslashes = 0;; word++) {
    if (*word == '"' || !*word) {
      for (size_t more = backslashes + (*word == '"'); more > 0; more--) *out++ = '\\';
    }
    if (!*word) break;
    backslashes = *word == '\\' ? backslashes + 1 : 0;
    *out++ = *word;
  }
  *out++ = '"';
  return out;
}

static wchar_t *command_line_of(const char *const *argv) {
  size_t size = 1;
  for (const char *const *word = argv; *word; word++) size += 2 * strlen(*word) + 3;
  char *line = allocate(size), *end = line;
  for (const char *const *word = argv; *word; word++) {
    if (word != argv) *end++ = ' ';
    end = append_quoted(end, *word);
  }
  return widen(line);
}

// Left to itself, Windows would look for a name in the current directory first, which is the work tree.
static const char *find_program(const char *name) {
  static char found[PATH_MAX];
  if (strpbrk(name, SEPARATORS)) return name;
  for (const char *search = get_variable("PATH"); search && *search; search += *search == ';') {
    int length = (int)strcspn(search, ";");
    bool fits = snprintf(found, sizeof found, "%.*s/%s.exe", length, search, name) < PATH_MAX;
    if (fits && root_length(search) && file_exists(found)) return found;
    search += length;
  }
  return NULL;
}

static bool create_process(const char *const *argv, DWORD flags, const wchar_t *directory, STARTUPINFOW *startup,
                           PROCESS_INFORMATION *started) {
  const char *program = find_program(argv[0]);
  if (!program) return false;
  return CreateProcessW(widen(program), command_line_of(argv), 0, 0, TRUE, flags, NULL, directory, startup, started);
}

// The console tells the program too, and it decides what follows: Git removes its locks, and a pager stays.
static BOOL WINAPI leave_to_program(DWORD event) { return event == CTRL_C_EVENT || event == CTRL_BREAK_EVENT; }

// Whoever kills this process means the program. What the program itself starts, such as a daemon, lives on.
static void tie_to_this_process(HANDLE process) {
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = {0};
  limits.BasicLimitInformation.LimitFlags =
      JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | JOB_OBJECT_LIMIT_BREAKAWAY_OK | JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK;
  HANDLE job = CreateJobObjectW(NULL, NULL);
  if (job && SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof limits)) {
    AssignProcessToJobObject(job, process);
  }
}

// Windows has no exec, so this process stays as the program's parent.
void become(const char *const *argv) {
  STARTUPINFOW startup;
  PROCESS_INFORMATION started;
  DWORD code = 128;
  // Descriptors above 2 travel in the start-up information.
  GetStartupInfoW(&startup);
  startup.dwFlags |= STARTF_USESTDHANDLES;
  startup.hStdInput = GetStdHandle(STD_INPUT_HANDLE);
  startup.hStdOutput = GetStdHandle(STD_OUTPUT_HANDLE);
  startup.hStdError = GetStdHandle(STD_ERROR_HANDLE);
  fflush(stderr);
  // A caller that started this process with no console does not want a window for the program either.
  DWORD flags = CREATE_SUSPENDED | (GetConsoleCP() ? 0 : DETACHED_PROCESS);
  if (!create_process(argv, flags, NULL, &startup, &started)) return;
  SetConsoleCtrlHandler(leave_to_program, TRUE);
  tie_to_this_process(started.hProcess);
  ResumeThread(started.hThread);
  WaitForSingleObject(started.hProcess, INFINITE);
  GetExitCodeProcess(started.hProcess, &code);
  exit((int)code);
}

void stay_as_parent(void (*on_end)(void)) { (void)on_end; }

// The daemon gets NUL as its descriptors up to REPORT_FD, and no other handle: a pipe would be held while it lives.
static bool inherit_only(STARTUPINFOEXW *startup, HANDLE *null) {
  // The C runtime's table: a count, a byte of flags for each descriptor, and a handle for each.
  enum { COUNT = REPORT_FD + 1, OPEN_DEVICE = 0x41 };
  static BYTE table[sizeof(int) + COUNT * (1 + sizeof(HANDLE))];
  SECURITY_ATTRIBUTES inherited = {sizeof inherited, NULL, TRUE};
  for (int at = 0; at < COUNT; at++) {
    null[at] = CreateFileW(L"NUL", GENERIC_READ | GENERIC_WRITE, 3, &inherited, OPEN_EXISTING, 0, NULL);
  }
  memcpy(table, &(int){COUNT}, sizeof(int));
  memset(table + sizeof(int), OPEN_DEVICE, COUNT);
  memcpy(table + sizeof(int) + COUNT, null, COUNT * sizeof *null);
  startup->StartupInfo = (STARTUPINFOW){.cb = sizeof *startup, .dwFlags = STARTF_USESTDHANDLES,
                                        .cbReserved2 = sizeof table, .lpReserved2 = table,
                                        .hStdInput = null[0], .hStdOutput = null[1], .hStdError = null[2]};
  SIZE_T size = 0;
  InitializeProcThreadAttributeList(NULL, 1, 0, &size);
  LPPROC_THREAD_ATTRIBUTE_LIST list = startup->lpAttributeList = allocate(size);
  return InitializeProcThreadAttributeList(list, 1, 0, &size) &&
         UpdateProcThreadAttribute(list, 0, PROC_THREAD_ATTRIBUTE_HANDLE_LIST, null, COUNT * sizeof *null, NULL, NULL);
}

void start_detached(const char *const *programs, const char **argv) {
  static const char *const names[] = {STARTERS_VARIABLES};
  const char *values[ARRAYSIZE(names)];
  HANDLE null[REPORT_FD + 1];
  STARTUPINFOEXW startup;
  PROCESS_INFORMATION started;
  wchar_t elsewhere[MAX_PATH];
  // A directory that a process is in cannot be removed.
  if (!inherit_only(&startup, null) || !GetSystemDirectoryW(elsewhere, MAX_PATH)) return;
  for (size_t at = 0; at < ARRAYSIZE(names); at++) values[at] = get_variable(names[at]), set_variable(names[at], NULL);
  DWORD flags = DETACHED_PROCESS | CREATE_NEW_PROCESS_GROUP | EXTENDED_STARTUPINFO_PRESENT;
  while ((argv[0] = *programs++)) {
    // A terminal or editor may end its whole job as it closes, and may or may not let a process leave that job.
    if (create_process(argv, flags | CREATE_BREAKAWAY_FROM_JOB, elsewhere, &startup.StartupInfo, &started)) break;
    if (create_process(argv, flags, elsewhere, &startup.StartupInfo, &started)) break;
  }
  for (size_t at = 0; at < ARRAYSIZE(names); at++) set_variable(names[at], values[at]);
  for (size_t at = 0; at < ARRAYSIZE(null); at++) CloseHandle(null[at]);
}

// A pipe's report cannot be looked at and then passed on with its descriptor, so the Node client does the whole start.
bool start_and_await(const char *const *programs, const char **argv) {
  (void)programs, (void)argv;
  return false;
}

#endif
