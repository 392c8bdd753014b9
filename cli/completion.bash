# shellcheck shell=bash
# Completion for dffs, mkfs.dffs and fsck.dffs.
# shellcheck disable=SC2207 # no candidate from compgen -W holds a space

_dffs_words() {
	COMPREPLY+=($(compgen -W "$*" -- "$cur"))
}

_dffs_devices() {
	_filedir
	_dffs_words ftdi ch341a ch347 spidev: serprog:
	[[ ${COMPREPLY[*]} != *: ]] || compopt -o nospace
}

_dffs_mount_options() {
	local last=${cur##*,}
	COMPREPLY=($(compgen -P "${cur%"$last"}" -W 'ro sync intr salvage at= uid= gid= allow_other
		allow_root auto_unmount fsname= max_read= debug noexec suid dev remount nosymfollow' -- "$last"))
	compopt -o nospace
}

# Completes the value of the option in $prev. Fails if it takes none.
_dffs_value() {
	case $prev in
	--chip)
		cur=${cur,,}
		_dffs_words at25df021a at45db041 at45db{011,021,041,081,161,321,642}d \
			at45db{021,041,081,161,321,641}e at25pe{20,40,80,16}
		;;
	--page-size) _dffs_words 256 264 512 528 1024 1056 ;;
	--compress) _dffs_words deflate none ;;
	--format) _dffs_words raw ihex srec ;;
	--from) _dffs_devices ;;
	--html | --read | --write) _filedir ;;
	-o | --options) _dffs_mount_options ;;
	--cold | --record | --per-hour | --sync-every | --keep) ;;
	-L | --label | --at | --sectors | --rewrite-limit | --exclude) ;;
	*) return 1 ;;
	esac
}

_dffs_chip_options() {
	case $1 in
	list | probe) _dffs_words --json ;;
	test) _dffs_words --sectors --force --json ;;
	dump) _dffs_words --sectors --format --skip-blank --force --json ;;
	restore) _dffs_words --sectors --raw --force --all --merge --json ;;
	verify) _dffs_words --sectors --raw --merge --json ;;
	erase) _dffs_words --sectors --force --json ;;
	protect | unprotect) _dffs_words --sectors ;;
	lockdown) _dffs_words --sectors --permanently ;;
	otp) _dffs_words --read --force --write --permanently ;;
	page-size) _dffs_words --force --permanently ;;
	sleep) _dffs_words --ultra-deep ;;
	esac
}

_dffs_options() {
	case $1 in
	mkfs)
		_dffs_words --chip --page-size --label --from --exclude --sectors --compress \
			--all-root --dereference --rewrite-limit --force --json
		;;
	mount) _dffs_words --foreground --options ;;
	fsck) _dffs_words --repair --json ;;
	extract) _dffs_words --salvage --at --deleted ;;
	ls) _dffs_words --long --recursive --json --at ;;
	cat) _dffs_words --at ;;
	put) _dffs_words --parents --exclude ;;
	rm) _dffs_words --recursive --force ;;
	diff) _dffs_words --attributes --exclude --json ;;
	label) _dffs_words --clear --json ;;
	info) _dffs_words --json ;;
	health | history | purge) _dffs_words --json ;;
	wear) _dffs_words --json --watch --html ;;
	forecast | demo)
		_dffs_words --chip --page-size --cold --from --record --per-hour --sync-every --keep --wake
		if [[ $1 == demo ]]; then _dffs_words --html; else _dffs_words --json; fi
		;;
	chip) _dffs_chip_options "${words[2]}" ;;
	esac
	_dffs_words --help
}

# _dffs_paths DEVICE: paths in the volume, if it is in a file. A chip is never touched.
_dffs_paths() {
	local name directory=${cur%"${cur##*/}"}
	[[ -f $1 ]] || return
	while IFS= read -r name; do
		[[ $directory$name != "$cur"* ]] || COMPREPLY+=("$directory$name")
	done < <("${words[0]}" ls -- "$(realpath -- "$1")" "${directory:-/}" 2>/dev/null)
	compopt -o filenames -o nospace
}

_dffs() {
	# shellcheck disable=SC2034 # _init_completion sets them all
	local cur prev words cword split command
	_init_completion -s -n : || return

	command=${words[0]##*/}
	if [[ $command == *.dffs ]]; then
		command=${command%.dffs}
	elif ((cword == 1)) || [[ ${words[1]} == help ]]; then
		_dffs_words mkfs mount unmount fsck extract ls cat put rm info wear chip demo \
			diff label forecast health history purge help --help --version
		return
	else
		command=${words[1]}
	fi

	if _dffs_value; then
		return
	elif [[ $cur == -* ]]; then
		_dffs_options "$command"
	elif [[ $command == chip ]] && ((cword == 2)); then
		_dffs_words list probe test dump restore verify erase protect unprotect lockdown otp \
			page-size sleep
	elif [[ $command =~ ^(ls|cat|history|rm)$ ]] && ((cword > 2)) && [[ ${words[2]} != -* ]]; then
		_dffs_paths "${words[2]}"
	elif [[ $command == unmount ]]; then
		_filedir -d
	elif [[ $command != demo && $command != forecast ]]; then
		_dffs_devices
	fi
}

complete -F _dffs dffs mkfs.dffs fsck.dffs
