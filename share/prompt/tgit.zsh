# tgit's prompt for zsh. At the end of ~/.zshrc:
#
#   eval "$(tgit prompt --init zsh)"
#
# It keeps psvar[9] up to date, and puts %9v in front of the prompt unless either side has it. Zsh shows psvar as it
# is, whatever the options, so a branch name can neither run as a command nor act as a % escape.

__tgit_update_prompt() {
  emulate -L zsh
  psvar[9]=$(command tgit prompt ${TGIT_PROMPT_FORMAT:+"--format=$TGIT_PROMPT_FORMAT"} 2>/dev/null)
  return 0
}

autoload -Uz add-zsh-hook
add-zsh-hook precmd __tgit_update_prompt
if [[ ${PROMPT-}${RPROMPT-} != *%9v* ]]; then
  PROMPT='%(9V.(%9v%) .)'${PROMPT-}
fi
