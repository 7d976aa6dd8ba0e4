/** By shell, the files in share/prompt that `tgit prompt --init` prints. The launcher prints them too. */
export const PROMPT_SCRIPTS: ReadonlyMap<string, string> = new Map([
  ["bash", "tgit.bash"],
  ["zsh", "tgit.zsh"],
  ["fish", "tgit.fish"],
  ["starship", "starship.toml"],
]);

/** Likewise for share/completions. Each has the name that its shell looks for in a folder of completions. */
export const COMPLETION_SCRIPTS: ReadonlyMap<string, string> = new Map([
  ["bash", "tgit.bash"],
  ["zsh", "_tgit"],
  ["fish", "tgit.fish"],
]);
