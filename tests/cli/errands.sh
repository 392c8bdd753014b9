#!/bin/bash
# dffs ls, cat, put and rm.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

need jq

new_volume() {
	dffs mkfs img --chip at45db021d "$@" >/dev/null
}

small_tree() {
	mkdir -p tree/dir/sub
	echo one >tree/dir/one
	echo hidden >tree/.hidden
	ln -s /dir tree/absolute
	ln -s ../../absolute/one tree/dir/sub/relative
	ln -s loop tree/loop
}

listed() {
	dffs ls img "$@" | xargs
}

test_ls_lists_names_or_paths_in_order() {
	small_tree
	new_volume --from tree
	expect_equal "$(listed)" '.hidden absolute dir loop'
	expect_equal "$(listed absolute)" 'one sub'
	expect_equal "$(listed dir/one)" one
	expect_equal "$(listed dir/ -R)" '/dir/one /dir/sub /dir/sub/relative'
	expect_equal "$(listed /dir/sub .hidden)" '/dir/sub/relative /.hidden'
	expect_exit 1 'cannot list /missing: No such file' dffs ls img missing dir
	expect_exit 1 '^/dir/one$' dffs ls img missing dir
	expect_exit 1 'Not a directory' dffs ls img dir/one/
}

test_ls_shows_what_the_host_shows() {
	sample_tree tree
	chmod 5644 tree/empty
	new_volume --from tree
	diff <(cd tree && find . -mindepth 1 ! -type d ! -name $'\xff*' \
		-printf '/%P %m %n %U %G %s %Ts %l\n' | sort) \
		<(dffs ls img -R --json | jq -r '.entries[] | select(.type != "directory") |
			"\(.path) \(.mode | tonumber) \(.links) \(.uid) \(.gid) \(.size) \(.mtime) \(.target // "")"' |
			grep -v -e '^/\\xff' -e '^ ' | sort)
	expect_equal "$(TZ=UTC listed -l text empty link)" "-r-------- 1 $UID $(id -g) 23893 1961-04-12 06:07 /text \
-rwSr--r-T 1 $UID $(id -g) 0 2100-01-01 00:00 /empty \
lrwxrwxrwx 1 $UID $(id -g) 11 2001-02-03 04:05 /link -> deep/random"
	expect_exit 0 '^\\xff\\xfe \\x1b\[2J\\x0a$' dffs ls img
}

test_cat_follows_links_but_never_out_of_the_volume() {
	small_tree
	ln -s /etc/passwd tree/outside
	mkfifo tree/fifo
	echo middle | dd of=tree/sparse bs=1K seek=9 status=none
	new_volume --from tree
	expect_equal "$(dffs cat img dir/sub/relative /../.hidden | xargs)" 'one hidden'
	dffs cat img sparse | cmp - tree/sparse
	expect_exit 1 'cannot read outside: No such file' dffs cat img outside
	expect_exit 1 'Too many levels' dffs cat img loop
	expect_exit 1 'Is a directory' dffs cat img dir
	expect_exit 1 'not a regular file' dffs cat img fifo
	# shellcheck disable=SC2016 # for the inner shell
	expect_exit 1 'cannot write the output' bash -c '"$0" cat img sparse >/dev/full' "$DFFS"
}

test_cat_reports_lost_data() {
	mkdir tree
	seq -f 'victim %g' 4000 >tree/victim
	seq -f 'whole %g' 2000 >tree/whole
	new_volume --from tree --compress none
	head -c 8 /dev/zero | poke img "$(offset_of img 'victim 155.$')"
	dffs cat img victim >out 2>said && fail "cat succeeded"
	grep -q 'cannot read victim: some of it is lost' said
	cmp -n "$(stat -c %s out)" out tree/victim
	dffs cat img whole 2>/dev/null | cmp - tree/whole
}

test_a_tree_that_is_put_comes_out_the_same_for_an_ordinary_user() {
	sample_tree tree
	! is_root || chown -hR 65534:65534 tree
	as_user dffs mkfs img --chip at45db021d >/dev/null
	as_user dffs put img tree
	as_user dffs put img tree/. /
	as_user dffs rm img -r tree
	expect_exit 0 ': clean$' dffs fsck img
	dffs extract img out
	expect_same_tree tree out
}

test_put_takes_its_operands_as_cp_does() {
	small_tree
	new_volume
	dffs put img tree/dir/one
	dffs put img tree/dir/one two
	expect_exit 1 'no such directory.*--parents' dffs put img tree/dir/one new/three
	expect_exit 1 'no such directory' dffs put img tree/dir/one new/
	dffs put img tree/dir/one new/er/three -p
	dffs put img tree/.hidden tree/dir/ new --exclude relative
	dffs put img tree/dir/sub copy
	expect_equal "$(listed -R)" \
		'/copy /copy/relative /new /new/.hidden /new/dir /new/dir/one /new/dir/sub /new/er /new/er/three /one /two'
	cp img before
	expect_exit 1 'Not a directory' dffs put img tree/.hidden tree/dir one
	expect_exit 1 'a file has its name' dffs put img tree/dir one
	expect_exit 1 'cannot put missing: No such file' dffs put img tree/.hidden missing /
	expect_exit 1 'standard input has no name' dffs put img - </dev/null
	cmp img before
	touch er
	expect_exit 1 'a directory has its name' dffs put img er new
	expect_exit 0 'the image itself' dffs put img img
	expect_equal "$(listed new)" '.hidden dir er'
}

test_put_reads_standard_input_and_pipes() {
	new_volume
	{ seq 3000 && head -c 9000 /dev/zero; } >input
	(umask 027 && dffs put img - data <input)
	dffs cat img data | cmp - input
	expect_exit 0 '^-rw-r----- ' dffs ls img -l
	dffs put img <(echo piped) data
	expect_equal "$(dffs cat img data)" piped
	expect_exit 0 '^-rw-r----- ' dffs ls img -l
	expect_exit 1 'cannot copy -: Is a directory' dffs put img - data <.
	expect_equal "$(listed) $(dffs cat img data)" 'data piped'
}

test_a_file_can_be_edited_through_a_pipe() {
	new_volume
	seq 40000 | dffs put img - conf
	# More than a pipe holds comes first, so put is surely at work before cat starts.
	{ seq 40000 && dffs cat img conf; } | sed s/1/2/ | dffs put img - conf
	dffs put img <(dffs cat img conf) copy
	dffs cat img copy | cmp - <({ seq 40000 && seq 40000; } | sed s/1/2/)
	# It does not wait for the input before it says this.
	mkfifo idle
	expect_exit 1 'missing does not exist' dffs put missing - conf <>idle
}

# cpu_ms COMMAND...: the time that it spends in user mode, whether or not it fails.
cpu_ms() {
	local TIMEFORMAT=%3U spent
	spent=$({ time "$@" >/dev/null 2>&1 || true; } 2>&1)
	echo $((10#${spent/./}))
}

test_data_that_shrinks_to_nothing_is_put_quickly() {
	local short long
	need perl
	perl -e 'print "y\n" x 2 ** 22' >short
	# Lines that are long enough for the best level of deflate, which takes ten times as long.
	perl -e 'srand 1; print +(join "", map { chr rand 256 } 1 .. 256) x 2 ** 15' >long
	dffs mkfs img >/dev/null
	short=$(cpu_ms dffs put img - a <short)
	long=$(cpu_ms dffs put img - b <long)
	dffs cat img a | cmp - short
	((short * 2 < long)) || fail "short lines took $short ms, and long ones $long ms"
	rm img
	dffs mkfs img --chip at45db011d >/dev/null
	expect_exit 1 'the volume is full' dffs put img <(yes || true) endless
}

test_a_newline_in_an_operand_stays_in_its_line() {
	local name=$'a\ndffs: b' command said
	new_volume
	for command in ls 'ls img' 'cat img' 'rm img' 'put img' 'extract img img/' 'mkfs new --from' \
		'mkfs new --chip' 'chip restore img' 'chip erase img --sectors' 'fsck --' ''; do
		[[ $command == */ ]] || command+=' '
		# shellcheck disable=SC2086 # its words
		said=$(dffs ${command% *} "${command##* }$name" 2>&1) && fail "dffs $command succeeded"
		[[ $said == *'a\x0adffs: b'* && $said != *"$name"* ]] || fail "dffs $command said: $said"
	done
}

test_a_file_that_does_not_fit_leaves_the_old_one() {
	local free
	new_volume
	random_file old 130000
	random_file new 130000
	dffs put img old data
	free=$(info_of img free_bytes)
	expect_exit 1 'cannot put new: the volume is full' dffs put img new data
	expect_exit 1 'the volume is full' dffs put img - data <new
	dffs cat img data | cmp - old
	expect_equal "$(listed) $(info_of img free_bytes)" "data $free"
	dffs rm img data
	dffs put img new data
	dffs cat img data | cmp - new
	expect_exit 0 ': clean$' dffs fsck img
}

test_a_put_that_is_killed_leaves_the_old_file_and_a_draft_that_the_next_removes() {
	local job
	new_volume
	echo old | dffs put img - data
	mkfifo pipe
	"$DFFS" put img - data <pipe &
	job=$!
	# The zeros are as much as put reads ahead. The rest is more than a pipe holds, so most of
	# it has been written when it returns.
	{ head -c 64M /dev/zero && head -c 150000 /dev/urandom && kill -KILL "$job"; } >pipe
	wait "$job" 2>/dev/null || true
	expect_equal "$(listed) $(dffs cat img data)" '.dffs-put.part data old'
	echo new | dffs put img - data
	expect_equal "$(listed) $(dffs cat img data)" 'data new'
}

test_put_is_reproducible() {
	local name
	small_tree
	for name in one two; do
		SOURCE_DATE_EPOCH=1700000000 new_volume
		SOURCE_DATE_EPOCH=1700000000 dffs put img tree a/b -p
		mv img "$name"
	done
	cmp one two
}

test_rm_removes_only_what_it_is_told_to() {
	small_tree
	new_volume --from tree
	cp img before
	expect_exit 1 'it is a directory; add -r' dffs rm img dir
	expect_exit 1 'always stay' dffs rm img -r /
	expect_exit 1 'always stay' dffs rm img -r dir/sub/..
	expect_exit 1 'Not a directory' dffs rm img -r absolute/
	expect_exit 1 'cannot remove missing: No such file' dffs rm img missing
	dffs rm img -f missing
	cmp img before
	dffs rm img -r absolute loop
	expect_equal "$(listed -R)" '/.hidden /dir /dir/one /dir/sub /dir/sub/relative'
	dffs rm img -r dir/
	expect_equal "$(listed -R)" /.hidden
	expect_exit 0 ': clean$' dffs fsck img
}

acls_of() (
	cd "$1" && getfacl -n dir dir/file plain
)

acl_tree() {
	need setfacl setfattr
	mkdir -p tree/dir
	echo secret | tee tree/plain >tree/dir/file
	setfattr -n user.note -v kept tree/dir/file
	setfacl -m u::r,g::-,u:1234:rw tree/dir/file || skip "no ACLs in $TEST_DIR"
	setfacl -m g:77:rx -m d:u:1234:rwx tree/dir
}

test_access_control_lists_go_in_and_come_out() {
	acl_tree
	new_volume --from tree
	dffs put img tree copy
	expect_exit 0 '^-r--rw-r--\+ .* file$' dffs ls img dir -l
	# Nothing is inherited from the place where they are extracted.
	mkdir -m 777 place
	setfacl -m d:u:999:rwx place
	expect_equal "$(as_user dffs extract img place/out 2>&1)" ''
	diff <(acls_of tree | grep -v '^# [og]') <(acls_of place/out | grep -v '^# [og]')
	diff <(acls_of tree | grep -v '^# [og]') <(acls_of place/out/copy | grep -v '^# [og]')
	expect_equal "$(getfattr --only-values -n user.note place/out/dir/file)" kept
}

test_a_file_from_standard_input_keeps_or_inherits_a_list() {
	acl_tree
	new_volume --from tree
	echo again | dffs put img - dir/file
	echo new | dffs put img - dir/new
	echo new >tree/dir/new
	dffs extract img out
	diff <(cd tree && getfacl -n dir/file dir/new) <(cd out && getfacl -n dir/file dir/new)
}

test_a_list_that_the_host_cannot_store_gives_the_group_nothing_more() {
	need strace
	acl_tree
	new_volume --from tree
	ASAN_OPTIONS=detect_leaks=0 expect_exit 0 'left out the attribute system.posix_acl_access' \
		strace -o /dev/null -e inject=lsetxattr:error=EOPNOTSUPP "$DFFS" extract img out
	expect_equal "$(stat -c %a tree/dir/file out/dir/file | xargs)" '464 404'
}

run_tests "$@"
