#!/bin/bash
# Help, versions, and mistakes on the command line.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

SOURCE=$(realpath "$(dirname "$0")/../..")

# commands [chip]: the names that its help lists.
commands() {
	dffs "$@" --help | sed -En '/^(Commands|Actions):/,/^$/s/^  ([a-z-]*) .*/\1/p'
}

test_every_command_has_help_with_an_example() {
	local command count=0
	for command in $(commands); do
		expect_exit 0 "^Usage: dffs $command" dffs "$command" --help
		expect_exit 0 "^  dffs $command" dffs help "$command"
		((++count))
	done
	((count >= 13)) || fail "only $count commands are listed"
	expect_exit 0 '^dffs [0-9]+\.[0-9]+\.[0-9]+$' dffs --version
}

test_every_option_is_in_the_manuals_and_the_completion() {
	local name file
	sed 's/\\-/-/g; s/\\f[BIR]//g' "$SOURCE"/docs/man/*.[18] >pages
	cat "$SOURCE"/docs/{usage,mount,chip}.md >docs
	{
		for name in $(commands); do echo "$name" && dffs "$name" --help; done
		for name in $(commands chip); do echo "$name" && dffs chip "$name" --help; done
	} | grep -Eo -- '--[a-z][a-z-]*|^[a-z-]+$' | sort -u >words
	grep -qx -- --ultra-deep words
	for file in pages docs "$SOURCE/cli/completion.bash"; do
		expect_equal "$(grep -Fowf words "$file" | sort -u | comm -23 words -)" '' \
			"what $file lacks"
	done
}

# completions WORD...: what bash offers for the last word.
completions() {
	bash -c '. /usr/share/bash-completion/bash_completion; . "$0"
		COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMP_LINE="$*"
		COMP_POINT=${#COMP_LINE}
		_dffs
		echo "${COMPREPLY[*]}"' "$SOURCE/cli/completion.bash" "$@" 2>/dev/null
}

test_completion_offers_commands_options_and_values() {
	[[ -r /usr/share/bash-completion/bash_completion ]] || skip "no bash-completion"
	expect_equal "$(completions dffs un)" unmount
	expect_equal "$(completions dffs mkfs img --la)" --label
	expect_equal "$(completions mkfs.dffs img --chip at45db161)" "at45db161d at45db161e"
	expect_equal "$(completions dffs mount img mnt -o ro,sal)" ro,salvage
	expect_equal "$(completions dffs chip dump img out --format s)" srec
	mkdir -p tree/dir/{first,final,other}
	dffs mkfs img --chip at45db011d --from tree >/dev/null
	expect_equal "$(completions "$DFFS" cat img /dir/f)" '/dir/final /dir/first'
}

test_mistakes_are_named() {
	expect_exit 2 '^Usage: dffs COMMAND' dffs
	expect_exit 2 "unknown command 'format'" dffs format
	expect_exit 2 'DEVICE is missing' dffs mkfs
	expect_exit 2 'DEVICE is empty' dffs mkfs ''
	expect_exit 2 'DIR is missing' dffs mount img
	expect_exit 2 "unexpected argument 'b'" dffs mkfs a b
	expect_exit 2 "unknown option '--fast'" dffs mkfs img --fast
	expect_exit 2 "unknown option '-x'" dffs mkfs -x img
	expect_exit 2 '--label needs a value' dffs mkfs img --label
	expect_exit 2 '--force takes no value' dffs mkfs img --force=yes
	expect_exit 2 "unknown mount option 'fast'" dffs mount img . -o ro,fast
	expect_exit 2 'neither a number nor a user' dffs mount img . -o uid=-5
	expect_exit 16 'DEVICE is missing' dffs fsck
	expect_equal "$(ls)" '' "what the mistakes left"
}

test_a_mistyped_word_gets_the_nearest() {
	local pair
	for pair in umount:unmount mkfs.:mkfs fcsk:fsck ext:extract sl:ls INFO:info 'dump:chip dump'; do
		expect_exit 2 "did you mean '${pair#*:}'" dffs "${pair%:*}"
	done
	expect_exit 2 "unknown command 'defragment'$" dffs defragment
	expect_exit 2 "did you mean 'restore'" dffs chip retsore
	expect_exit 2 "did you mean '--label'" dffs mkfs img --lable=x
}

test_a_dash_is_a_stream_or_is_refused_and_never_a_file() {
	dffs mkfs img --chip at45db011d >/dev/null
	cp img before
	expect_exit 0 AT45DB011D dffs info - <img
	expect_exit 0 '^-: clean' dffs fsck - < <(cat img)
	expect_exit 1 'standard input, which cannot be written' dffs mkfs - </dev/null
	expect_exit 8 'cannot be written' dffs fsck - --repair <>img
	expect_exit 1 'cannot be written' dffs put - before <>img
	expect_exit 1 'cannot be written' dffs chip restore - before </dev/null
	expect_exit 2 "DIR cannot be '-'" dffs extract img -
	expect_exit 2 'not standard input' dffs mkfs new --from -
	expect_exit 2 'only once' dffs wear - --watch <img
	expect_exit 1 'give --html the name of a file' dffs wear img --html -
	expect_exit 1 'give --html the name of a file' dffs demo --html -
	cmp img before
	expect_equal "$(echo *)" 'before img'
	dffs mkfs ./- --chip at45db021d >/dev/null
	expect_exit 0 AT45DB011D dffs info - <img
}

test_a_device_may_look_like_an_option() {
	dffs mkfs -- --odd >/dev/null
	expect_exit 0 clean dffs fsck -- --odd
}

test_labels_stay_text() {
	need jq
	dffs mkfs img --label $'a"b\\ \e[2J\xff\xc2\x9b é\n' >/dev/null
	expect_equal "$(dffs info img | head -1)" 'Label:          a"b\ \x1b[2J\xff\xc2\x9b é\x0a'
	expect_equal "$(dffs info img --json | jq .label)" '"a\"b\\ \\x1b[2J\\xff\\xc2\\x9b é\n"'
	expect_exit 1 '^dffs: \\x1b\[2J' dffs info $'\e[2J'
}

test_output_that_cannot_be_written_is_an_error() {
	dffs mkfs img >/dev/null
	# shellcheck disable=SC2016 # for the inner shell
	expect_exit 1 'cannot write the output' bash -c '"$0" info img >/dev/full' "$DFFS"
}

test_a_closed_standard_error_does_not_become_the_image() {
	dffs mkfs img >/dev/null
	cp img before
	dffs mkfs img 2>&- >&- <&- && fail "mkfs did not refuse"
	cmp img before
}

run_tests "$@"
