# fish completion for tgit: its own commands here, and all others by Git's completion.
# In ~/.config/fish/config.fish:  tgit completion fish | source

complete -c tgit --wraps git

# Whether the words before the cursor, without their options, match a pattern such as 'scalar run'.
function __tgit_after --argument-names pattern
    set -l words
    set -l is_value 1
    for word in (commandline -opc)
        if test $is_value = 1
            set is_value 0
        else if contains -- $word -C -c -b --branch --git-dir --work-tree --namespace --config-env
            set is_value 1
        else if not string match -q -- '-*' $word
            set -a words $word
        end
    end
    test $is_value = 0; and string match -qr -- "^(?:$pattern)\$" "$words"
end

function __tgit_complete --argument-names pattern
    complete -c tgit -n "__tgit_after '$pattern'" $argv[2..]
end

__tgit_complete '' -f -a enable -d 'Let the daemon answer in this repository'
__tgit_complete '' -f -a disable -d 'Stop the daemon and restore the earlier settings'
__tgit_complete '' -f -a doctor -d 'Say why this repository is or is not fast'
__tgit_complete '' -f -a scalar -d 'Set up and look after large repositories'
__tgit_complete '' -f -a watch -d 'Stream changes, or rerun a command on each'
__tgit_complete '' -f -a snapshot -d 'Save the work tree as a tree, and print its id'
__tgit_complete '' -f -a prompt -d 'Print the status for a shell prompt'
__tgit_complete '' -f -a completion -d 'Print completions for a shell'
__tgit_complete '' -f -a fsmonitor--daemon -d 'Control the daemon'
__tgit_complete '(enable|disable|doctor|scalar|prompt|completion|fsmonitor--daemon)( .*)?' -f

__tgit_complete 'enable.*' -l global -d 'Every large repository'
__tgit_complete 'enable.*' -l link -x -a '(__fish_complete_directories)' -d 'Put a link named git there'
__tgit_complete enable -l list -d 'Print the enabled repositories'
__tgit_complete disable -l global -d 'Undo the global set-up'
__tgit_complete disable -l all -d 'Undo that and every enabled repository'

__tgit_complete doctor -l json -d 'Print JSON'
__tgit_complete doctor -l verify -d 'Compare tgit and Git with the disk'
__tgit_complete doctor -l self-test -d 'Try tgit out in temporary repositories'
__tgit_complete completion -a 'bash zsh fish'

__tgit_complete 'snapshot.*' -l untracked -d 'Take in the untracked files'
__tgit_complete 'snapshot.*' -l no-untracked -d 'Leave the untracked files out'
__tgit_complete 'prompt.*' -l json -d 'Print JSON'
__tgit_complete 'prompt.*' -l format -x -d 'Fill in this format'
__tgit_complete 'prompt.*' -l escape -x -a zsh -d 'Double each % in a name'
__tgit_complete 'prompt.*' -l init -x -a 'bash zsh fish starship' -d 'Print the set-up for a shell'

__tgit_complete 'watch.*' -l json -d 'Print one JSON object a line'
__tgit_complete 'watch.*' -s z -d 'End each path with NUL'
__tgit_complete 'watch.*' -l settle -x -d 'Rerun the command after this many quiet milliseconds'
__tgit_complete 'watch.*' -l since -x -d 'Resume from this token'
__tgit_complete 'watch.*' -l status -d 'Redraw the status on each change'

__tgit_complete fsmonitor--daemon -a start -d 'Start the daemon in the background'
__tgit_complete fsmonitor--daemon -a run -d 'Run the daemon in the foreground'
__tgit_complete fsmonitor--daemon -a stop -d 'Stop the daemon'
__tgit_complete fsmonitor--daemon -a status -d 'Say whether the daemon is running'
__tgit_complete fsmonitor--daemon -a list -d 'Show all of your daemons'
__tgit_complete 'fsmonitor--daemon start' -l start-timeout -x -d 'Wait at most this many seconds'
__tgit_complete 'fsmonitor--daemon (start|run)' -l ipc-threads -x -d 'Accepted, as by Git'
__tgit_complete 'fsmonitor--daemon run' -l detach -d 'Accepted, as by Git'
__tgit_complete 'fsmonitor--daemon stop' -l all -d 'Stop all of your daemons'
__tgit_complete 'fsmonitor--daemon (status|list)' -l json -d 'Print JSON'

__tgit_complete scalar -s C -x -a '(__fish_complete_directories)' -d 'Start in this folder'
__tgit_complete scalar -s c -x -d 'Use this Git setting'
__tgit_complete scalar -a clone -d 'Make an enlistment from a URL'
__tgit_complete scalar -a list -d 'Print the registered work trees'
__tgit_complete scalar -a register -d 'Make an enlistment of an existing repository'
__tgit_complete scalar -a unregister -d 'Take an enlistment off the list'
__tgit_complete scalar -a run -d 'Run a maintenance task now'
__tgit_complete scalar -a reconfigure -d 'Repair the set-up after an upgrade or a move'
__tgit_complete scalar -a diagnose -d 'Collect what a bug report needs'
__tgit_complete scalar -a delete -d 'Delete an enlistment and its files'
__tgit_complete scalar -a version -d 'Print the versions of tgit and Git'
__tgit_complete scalar -a help -d 'Describe a command'
__tgit_complete 'scalar (clone.*|register|unregister|run .*|reconfigure|diagnose|delete)' -a '(__fish_complete_directories)'
__tgit_complete 'scalar clone.*' -s b -l branch -x -d 'Check out this branch'
__tgit_complete 'scalar clone.*' -l single-branch -d 'Fetch only the branch that is checked out'
__tgit_complete 'scalar clone.*' -l no-single-branch -d 'Fetch every branch'
__tgit_complete 'scalar clone.*' -l full-clone -d 'Check out every file'
__tgit_complete 'scalar clone.*' -l no-full-clone -d 'Check out only the files at the top'
__tgit_complete 'scalar clone.*' -l src -d 'Put the work tree in src'
__tgit_complete 'scalar clone.*' -l no-src -d 'Put the work tree in the enlistment itself'
__tgit_complete 'scalar clone.*' -l tags -d 'Fetch tags'
__tgit_complete 'scalar clone.*' -l no-tags -d 'Fetch no tags'
__tgit_complete 'scalar (clone|register).*' -l maintenance -d 'Schedule git maintenance'
__tgit_complete 'scalar (clone|register).*' -l no-maintenance -d 'Leave the schedule as it is'
__tgit_complete 'scalar (clone|register|reconfigure).*' -l sparse-index -d 'Make the index sparse'
__tgit_complete 'scalar (clone|register|reconfigure).*' -l no-sparse-index -d 'Make the index full'
__tgit_complete 'scalar run' -a 'all config commit-graph fetch loose-objects pack-files'
__tgit_complete 'scalar reconfigure.*' -s a -l all -d 'Every registered enlistment'
__tgit_complete 'scalar reconfigure.*' -l maintenance -x -a 'enable disable keep' -d 'Background upkeep'
__tgit_complete 'scalar version' -l build-options -d 'Also how Git was built'

functions --erase __tgit_complete
