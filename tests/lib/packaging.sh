#!/usr/bin/env bash
# Every way of getting the library into a program.
TOP=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/cli/lib.sh
. "$TOP/tests/cli/lib.sh"

declared_calls() {
	grep -E '^int' "$TOP/lib/include/dffs.h" | grep -Eo 'dffs_[a-z]+\(' | tr -d '(' | sort
}

# exports NM_ARGUMENTS...
exports() {
	nm --defined-only --extern-only "$@" | awk 'NF == 3 { print $3 }' | sort
}

# Meson finds no package at all, as on a machine that has only a compiler.
bare_meson_setup() {
	PKG_CONFIG_LIBDIR=/nonexistent CMAKE=false meson setup --buildtype plain "$@" >setup.log ||
		fail "$(cat setup.log)"
}

make_parent_project() {
	mkdir subprojects
	ln -s "$TOP" subprojects/dffs
	cp "$TOP/tests/lib/user.c" .
	cat >meson.build <<-'END'
		project('user', 'c')
		executable('user', 'user.c', dependencies: dependency('dffs', fallback: 'dffs'))
	END
}

test_the_installed_libraries_export_the_header_and_nothing_else() {
	local flags
	need pkg-config c++
	bare_meson_setup build "$TOP" -Dtools=disabled --prefix "$PWD/usr" --libdir lib
	meson install -C build --quiet >/dev/null
	diff <(declared_calls) <(exports usr/lib/libdffs.a)
	diff <(declared_calls) <(exports --dynamic usr/lib/libdffs.so.1)

	read -ra flags < <(PKG_CONFIG_PATH=usr/lib/pkgconfig pkg-config --cflags --libs dffs)
	cc -std=c99 -Wall -Wextra -Wpedantic -Werror "$TOP/tests/lib/user.c" "${flags[@]}" -o shared
	LD_LIBRARY_PATH=usr/lib ./shared
	c++ -Wall -Wextra -Wpedantic -Wshadow -Werror -x c++ "$TOP/tests/lib/user.c" \
		-Wl,-Bstatic "${flags[@]}" -Wl,-Bdynamic -o static
	./static
}

test_a_subproject_builds_for_bare_metal() {
	need arm-none-eabi-gcc
	make_parent_project
	cat >cortex-m0.ini <<-'END'
		[binaries]
		c = 'arm-none-eabi-gcc'
		ar = 'arm-none-eabi-ar'
		[built-in options]
		c_args = ['-mcpu=cortex-m0', '-mthumb']
		c_link_args = ['-mcpu=cortex-m0', '-mthumb', '--specs=nosys.specs']
		[host_machine]
		system = 'none'
		cpu_family = 'arm'
		cpu = 'cortex-m0'
		endian = 'little'
	END
	bare_meson_setup build --cross-file cortex-m0.ini
	ninja -C build >build.log || fail "$(cat build.log)"
	diff <(declared_calls) <(exports build/user | grep '^dffs_')
}

run_tests "$@"
