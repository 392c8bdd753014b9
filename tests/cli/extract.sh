#!/bin/bash
# dffs extract.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

test_an_ordinary_user_gets_the_files_without_their_set_id_bits() {
	mkdir -p tree/closed
	echo program >tree/closed/program
	ln tree/closed/program tree/same
	chmod 6755 tree/same
	# Only root can pack a directory that its owner cannot search.
	! is_root || chmod 0600 tree/closed
	dffs mkfs img --from tree >/dev/null
	chmod 0444 img
	as_user dffs extract img out
	expect_equal "$(stat -c '%a %h' out/same)" '755 2'
	expect_equal "$(stat -c %a out/closed)" "$(stat -c %a tree/closed)"
}

test_device_nodes_and_owners_are_for_root() {
	need_root
	mkdir tree
	mknod tree/node c 240 70000
	echo owned >tree/owned
	chown 1234:5678 tree/owned
	chmod 4711 tree/owned
	dffs mkfs img --from tree >/dev/null
	dffs extract img out
	expect_same_tree tree out
	expect_equal "$(stat -c %Hr:%Lr out/node)" 240:70000
	expect_exit 1 'cannot extract /node' as_user dffs extract img partial
	cmp tree/owned partial/owned
}

test_a_directory_with_files_is_refused() {
	dffs mkfs img --from "$LICENCES" >/dev/null
	mkdir out outside
	ln -s ../outside/caught out/GPL-3
	expect_exit 1 'out is not empty' dffs extract img out
	expect_equal "$(ls outside)" ''
}

test_an_empty_directory_keeps_its_own_mode() {
	dffs mkfs img --from "$LICENCES" >/dev/null
	mkdir -m 0750 out
	dffs extract img out
	diff -r "$LICENCES" out
	expect_equal "$(stat -c %a out)" 750
}

test_links_are_made_and_never_followed() {
	mkdir tree outside
	echo untouched >outside/file
	ln -s "$PWD/outside/file" tree/absolute
	ln -s ../outside tree/relative
	ln -P tree/absolute tree/twice
	touch -h -d @1000 tree/*
	cp -a outside before
	dffs mkfs img --from tree >/dev/null
	dffs extract img out
	expect_same_tree tree out
	expect_same_tree before outside
	(($(stat -c %Y outside) > 1000)) || fail "a time went through a link"
}

test_the_work_for_an_entry_does_not_grow_with_its_depth() {
	local depth=100 path=tree level
	need strace perl
	mkdir tree
	for ((level = 0; level < depth; level++)); do path+=/d; done
	mkdir -p "$path"
	echo linked >"$path/file"
	# Each of these is made after the deepest file, and is a further name for it.
	perl -e '$file = $dir = shift; link "$file/file", "$dir/link" while $dir =~ s#/d$##' "$path"
	dffs mkfs img --chip at45db021d --from tree >/dev/null
	ASAN_OPTIONS=detect_leaks=0 strace -o calls -e trace=openat "$DFFS" extract img out
	expect_same_tree tree out
	(($(wc -l <calls) < 10 * depth)) || fail "it opened $(wc -l <calls) files"
}

test_bad_and_repeated_names_stay_inside() {
	expect_exit 0 'Failures: 0, Errors: 0' "$HOSTILE_TREE"
}

run_tests "$@"
