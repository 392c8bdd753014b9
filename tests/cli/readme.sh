#!/bin/bash
# Runs the commands that the README shows, and follows the links of the manual.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

SOURCE=$(realpath "$(dirname "$0")/../..")

# stand_in PATH SCRIPT
stand_in() {
	printf '#!/bin/sh\n%s\n' "$2" >"$1"
	chmod +x "$1"
}

# Installing, building and testing would change the host or run this test again, so here
# they only put the program under test in place. scripts/check-install does them for real.
test_the_commands_work_in_order() {
	need_fuse
	mkdir -p bin 'my checkout/scripts'
	PATH=$PWD/bin:$PATH
	stand_in bin/sudo 'exec "$@"'
	stand_in bin/meson "case \$1 in
		setup) mkdir -p build/cli ;;
		compile) ln -sf \"\$DFFS\" build/cli/dffs ;;
		install) cp -P build/cli/dffs \"$PWD/bin\" ;;
		esac"
	cd 'my checkout'
	cp "$SOURCE/scripts/quickstart" scripts
	stand_in scripts/install-deps true
	stand_in scripts/test "test -x \"$SOURCE/scripts/test\""

	# shellcheck disable=SC2016 # the backquotes are Markdown's
	sed -n '/^```sh$/,/^```$/{/^```/!p}' "$SOURCE/README.md" >commands
	DFFS=$DFFS SUDO_UID='' bash -ex commands >output
	diff -r /usr/share/common-licenses files
	dffs extract flash.img copied
	diff -r /usr/share/common-licenses copied/common-licenses

	# The quick start says what to do next, in words that can be pasted.
	is_mounted playground/mnt
	sed -En 's/^(Copy files in|See the wear|Unmount it): *//p' output >next
	expect_equal "$(wc -l <next)" 3 "the count of hints"
	bash -ex next >/dev/null
	! is_mounted playground/mnt || fail "the playground is still mounted"
}

# anchors_of PAGE: the names that Markdown gives to its headings.
anchors_of() {
	# shellcheck disable=SC2016 # the backquotes are Markdown's
	sed -En '/^```/,/^```/d; s/^#+ //p' "$1" | tr 'A-Z ' 'a-z-' | tr -cd 'a-z0-9_\n-'
}

test_every_link_in_the_manual_leads_somewhere() {
	local page link target
	for page in "$SOURCE"/*.md "$SOURCE"/docs/*.md; do
		while read -r link; do
			target=$page
			[[ $link == '#'* ]] || target=${page%/*}/${link%#*}
			[[ -e $target ]] || fail "$page links to $link, which does not exist"
			[[ $link != *'#'* ]] || grep -qxF -- "${link#*#}" <(anchors_of "$target") ||
				fail "$page links to $link, which has no such heading"
		done < <(grep -Po '\]\(\K[^): ]+(?=\))' "$page")
	done
}

test_it_lists_every_page() {
	local page
	for page in "$SOURCE"/docs/*.md; do
		grep -qF "| [" <(grep -F "(docs/${page##*/})" "$SOURCE/README.md") ||
			fail "the README's table lacks ${page##*/}"
	done
}

run_tests "$@"
