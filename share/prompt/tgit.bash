# tgit's prompt for bash. At the end of ~/.bashrc:
#
#   eval "$(tgit prompt --init bash)"
#
# It keeps $tgit_prompt up to date, and puts it in front of a PS1 that does not mention it. PS1 holds only the
# variable's name. Bash does not expand a variable's value again, so no branch name can run as a command.

__tgit_update_prompt() {
  local last=$?
  tgit_prompt=$(command tgit prompt ${TGIT_PROMPT_FORMAT:+"--format=$TGIT_PROMPT_FORMAT"} 2>/dev/null) || tgit_prompt=
  return "$last"
}

tgit_prompt=
if [[ ${PROMPT_COMMAND[*]-} != *__tgit_update_prompt* ]]; then
  PROMPT_COMMAND=__tgit_update_prompt${PROMPT_COMMAND:+$'\n'$PROMPT_COMMAND}
fi
if ! shopt -q promptvars; then
  echo "tgit: the prompt needs 'shopt -s promptvars'" >&2
elif [[ ${PS1-} != *tgit_prompt* ]]; then
  PS1='${tgit_prompt:+($tgit_prompt) }'${PS1-}
fi
