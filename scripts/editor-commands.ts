/** A status command exactly as a tool runs it, with its default settings. */
export interface EditorCommand {
  readonly name: string;
  /** The repository and files in which the tool builds the command. */
  readonly source: string;
  /** Everything after `git`. `worktree` is an absolute path, and the working directory. */
  readonly args: (worktree: string, usesGitSocket?: boolean) => string[];
  /** What the tool adds to the user's environment. */
  readonly env: Readonly<Record<string, string>>;
}

const NO_LOCKS = { GIT_OPTIONAL_LOCKS: "0" };

const settings = (...pairs: string[]): string[] => pairs.flatMap((pair) => ["-c", pair]);

const JETBRAINS_SOURCE =
  "JetBrains/intellij-community: GitIndexStatusUtil.kt, GitHandler.java and GitImplBase.java in plugins/git4idea";
const JETBRAINS_STATUS = [
  ...settings("core.quotepath=false", "log.showSignature=false"),
  "status",
  "--porcelain",
  "-z",
];
const JETBRAINS_ENV = {
  ...NO_LOCKS,
  GIT_TRACE: "0",
  GIT_TRACE_PACK_ACCESS: "",
  GIT_TRACE_PACKET: "",
  GIT_TRACE_PERFORMANCE: "0",
  GIT_TRACE_SETUP: "0",
};

export const EDITOR_COMMANDS: readonly EditorCommand[] = [
  {
    name: "VS Code",
    source: "microsoft/vscode: getStatus and spawn in extensions/git/src/git.ts",
    args: () => ["status", "-z", "-uall"],
    env: {
      ...NO_LOCKS,
      VSCODE_GIT_COMMAND: "status",
      LANGUAGE: "en",
      LC_ALL: "en_US.UTF-8",
      LANG: "en_US.UTF-8",
      GIT_PAGER: "cat",
    },
  },
  {
    name: "JetBrains, tracked files",
    source: JETBRAINS_SOURCE,
    args: () => [...JETBRAINS_STATUS, "--untracked-files=no", "--ignored=no", "--"],
    env: JETBRAINS_ENV,
  },
  {
    name: "JetBrains, untracked and ignored files",
    source: JETBRAINS_SOURCE,
    args: () => [...JETBRAINS_STATUS, "--no-renames", "--untracked-files=all", "--ignored=matching", "--"],
    env: JETBRAINS_ENV,
  },
  {
    name: "lazygit",
    source: "jesseduffield/lazygit: pkg/commands/git_commands/file_loader.go and pkg/commands/git_cmd_obj_builder.go",
    args: () => ["status", "--untracked-files=all", "--porcelain", "-z", "--find-renames=50%"],
    env: NO_LOCKS,
  },
  {
    // It turns a hook off, and leaves only `core.fsmonitor=true` on.
    name: "starship",
    source: "starship/starship: src/modules/git_status.rs and exec_git in src/context/git_repo.rs",
    args: (worktree, usesGitSocket) => [
      ...["-C", worktree, "--git-dir", `${worktree}/.git`, "-c", `core.fsmonitor=${usesGitSocket ? "true" : ""}`],
      ...["--work-tree", worktree, "status", "--porcelain=2", "--branch"],
    ],
    env: NO_LOCKS,
  },
  {
    name: "oh-my-zsh, dirty mark",
    source: "ohmyzsh/ohmyzsh: parse_git_dirty in lib/git.zsh",
    args: () => ["status", "--porcelain", "--ignore-submodules=dirty"],
    env: NO_LOCKS,
  },
  {
    name: "oh-my-zsh, status marks",
    source: "ohmyzsh/ohmyzsh: git_prompt_status in lib/git.zsh",
    args: () => ["status", "--porcelain", "-b"],
    env: NO_LOCKS,
  },
  {
    name: "magit",
    source: "magit/magit: magit-git-global-arguments and magit-list-untracked-files in lisp/magit-git.el",
    args: () => [
      ...["--no-pager", "--literal-pathspecs"],
      ...settings("core.preloadIndex=true", "log.showSignature=false", "color.ui=false", "color.diff=false"),
      ...settings("diff.noPrefix=false"),
      ...["status", "-z", "--porcelain", "--untracked-files=normal", "--"],
    ],
    env: { INSIDE_EMACS: "30.1,magit" },
  },
];
