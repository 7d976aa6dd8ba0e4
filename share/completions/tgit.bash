# bash completion for tgit: its own commands here, and all others by Git's completion.
# In ~/.bashrc:  eval "$(tgit completion bash)"

# Sets `words` to the words up to the cursor, joining again what bash split at = and :.
_tgit_read_words() {
	local line=${COMP_LINE:0:COMP_POINT} word trimmed i
	words=()
	for ((i = 0; i <= COMP_CWORD; i++)); do
		trimmed=${line#"${line%%[![:space:]]*}"}
		word=${COMP_WORDS[i]-}
		((i < COMP_CWORD)) || word=$trimmed
		if ((i > 0)) && [[ $trimmed == "$line" ]]; then
			words[${#words[@]} - 1]+=$word
		else
			words+=("$word")
		fi
		line=${trimmed#"$word"}
	done
}

# Moves `at` past the options that may come before a command.
_tgit_skip_options() {
	while ((at < last)) && [[ ${words[at]} == -* ]]; do
		case ${words[at]} in
		-C | -c | --git-dir | --work-tree | --namespace | --config-env) at=$((at + 2)) ;;
		*) at=$((at + 1)) ;;
		esac
	done
}

# Offers those of its arguments that start with `cur`. One that ends in = still needs its value.
_tgit_offer() {
	local word
	for word; do
		[[ $word == "$cur"* ]] || continue
		[[ $word == *= ]] || word+=' '
		COMPREPLY+=("$word")
	done
}

# With nothing offered, bash completes file names unless it is told otherwise.
_tgit_no_files() {
	compopt +o default +o bashdefault "$@" 2>/dev/null
}

_tgit_git() {
	if ! declare -F __git_wrap__git_main >/dev/null; then
		{ _comp_load git || __load_completion git; } 2>/dev/null
	fi
	if declare -F __git_wrap__git_main >/dev/null; then
		__git_wrap__git_main
	fi
}

_tgit_scalar() {
	_tgit_no_files
	_tgit_skip_options
	local options=
	if ((at == last)); then
		_tgit_offer clone list register unregister run reconfigure diagnose delete version help
		[[ $cur != -* ]] || _tgit_offer -C -c
		return
	fi
	case ${words[at]-},$prev,$cur in
	list,* | help,* | ,-c,* | clone,-b,* | clone,--branch,*) return ;;
	version,*) _tgit_offer --build-options; return ;;
	run,run,*) _tgit_offer all config commit-graph fetch loose-objects pack-files; return ;;
	reconfigure,--maintenance,* | reconfigure,*,--maintenance=*)
		cur=${cur#*=}
		_tgit_offer enable disable keep
		return
		;;
	clone,*) options='--branch= --single-branch --no-single-branch --full-clone --no-full-clone
		--sparse-index --no-sparse-index --src --no-src --tags --no-tags --maintenance --no-maintenance' ;;
	register,*) options='--maintenance --no-maintenance --sparse-index --no-sparse-index' ;;
	reconfigure,*) options='--all --maintenance= --sparse-index --no-sparse-index' ;;
	esac
	if [[ $cur == -* ]]; then
		local IFS=$' \t\n'
		_tgit_offer $options
	else
		_tgit_no_files -o dirnames
	fi
}

_tgit_enable() {
	if [[ $prev == --link || $cur == --link=* ]]; then
		_tgit_no_files -o dirnames
	else
		_tgit_no_files
		_tgit_offer --global --link --list
	fi
}

_tgit_daemon() {
	_tgit_no_files
	if ((at == last)); then
		_tgit_offer start run stop status list
		return
	fi
	case ${words[at]} in
	start) _tgit_offer --start-timeout= --ipc-threads= ;;
	run) _tgit_offer --detach --ipc-threads= ;;
	stop) _tgit_offer --all ;;
	status | list) _tgit_offer --json ;;
	esac
}

_tgit_watch() {
	local i
	for ((i = at; i < last; i++)); do
		[[ ${words[i]} == -- ]] || continue
		if ((i + 1 == last)); then
			local IFS=$'\n'
			COMPREPLY=($(compgen -c -S ' ' -- "$cur"))
		fi
		return
	done
	[[ $cur != -* ]] || _tgit_offer --json -z --since= --status --settle=
}

_tgit_prompt() {
	_tgit_no_files
	case $prev,$cur in
	--init,* | *,--init=*) cur=${cur#*=}; _tgit_offer bash zsh fish starship ;;
	--escape,* | *,--escape=*) cur=${cur#*=}; _tgit_offer zsh ;;
	--format,*) ;;
	*) _tgit_offer --json --format= --escape= --init= ;;
	esac
}

_tgit() {
	local -a words
	_tgit_read_words
	local last=$((${#words[@]} - 1)) at=1
	local cur=${words[last]} prev=${words[last - 1]}
	COMPREPLY=()
	_tgit_skip_options
	if ((at >= last)); then
		_tgit_git
		((at > last)) || _tgit_offer enable disable doctor scalar watch prompt snapshot completion fsmonitor--daemon
		return 0
	fi
	at=$((at + 1))
	case ${words[at - 1]} in
	scalar) _tgit_scalar ;;
	fsmonitor--daemon) _tgit_daemon ;;
	watch) _tgit_watch ;;
	prompt) _tgit_prompt ;;
	snapshot) [[ $cur != -* ]] || _tgit_offer --untracked --no-untracked ;;
	doctor) _tgit_no_files; _tgit_offer --json --self-test --verify ;;
	completion) _tgit_no_files; ((at < last)) || _tgit_offer bash zsh fish ;;
	enable) _tgit_enable ;;
	disable) _tgit_no_files; _tgit_offer --global --all ;;
	*) _tgit_git ;;
	esac
	return 0
}

# These options are the ones that Git's completion expects.
complete -o bashdefault -o default -o nospace -F _tgit tgit
