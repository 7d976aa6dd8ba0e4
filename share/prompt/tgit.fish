# tgit's prompt for fish. In ~/.config/fish/config.fish:
#
#   tgit prompt --init fish | source
#
# It replaces fish_git_prompt, which fish's own prompts call. Fish prints a prompt's output as it is, so a branch name
# is only ever text.

function fish_git_prompt --description 'Print the state of the Git work tree, from tgit' --argument-names wrapper
    set -l options
    test -n "$TGIT_PROMPT_FORMAT"; and set options "--format=$TGIT_PROMPT_FORMAT"
    set -l state (command tgit prompt $options 2>/dev/null)
    # Failing lets fish_vcs_prompt try other version control systems.
    test -n "$state"; or return 1
    test -n "$wrapper"; or set wrapper ' (%s)'
    printf $wrapper "$state"
end
