#!/usr/bin/env bash
# Every way of getting the library into a program.
TOP=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/cli/lib.sh
. "$TOP/tests/cli/lib.sh"

declared_calls() {
	grep -E '^(int|const)' "$TOP/lib/include/dffs.h" | grep -Eo 'dffs_[a-z_]+\(' | tr -d '(' | sort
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

test_the_single_file_exports_the_header_and_nothing_else() {
	"$TOP/lib/amalgamate.py" one
	cc -std=c99 -O2 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror -c one/dffs.c
	diff <(declared_calls) <(exports dffs.o)
	cc -Ione "$TOP/tests/lib/user.c" dffs.o -o user
	./user
}

# cmake_build PROGRAM.c [OPTION...]: with the chip model, as a firmware's own build would.
cmake_build() {
	need cmake make
	cat >CMakeLists.txt <<-END
		cmake_minimum_required(VERSION 3.13)
		project(user C)
		add_subdirectory("$TOP" dffs)
		file(GLOB model "$TOP/flashio/model/*.c")
		add_executable(user "$1" \${model})
		target_include_directories(user PRIVATE "$TOP")
		target_link_libraries(user PRIVATE dffs::dffs)
	END
	{ cmake -B build "${@:2}" . && cmake --build build -j2; } >build.log 2>&1 || fail "$(cat build.log)"
}

test_cmake_builds_the_library() {
	cmake_build "$TOP/tests/lib/user.c"
	diff <(declared_calls) <(exports build/dffs/libdffs.a)
	build/user
}

test_a_boot_loader_reads_with_a_library_that_cannot_write() {
	cmake_build "$TOP/tests/lib/loader.c" -DDFFS_NO_WRITING=ON
	expect_equal "$(exports build/dffs/libdffs.a | xargs)" \
		"$(printf 'dffs_%s\n' close error_text fstat list mount open read seek sleep stat unmount | xargs)"
	mkdir -p tree/boot
	head -c 300000 /dev/urandom >tree/boot/app.bin
	dffs mkfs chip.img --chip AT45DB041D --from tree --compress none >/dev/null
	build/user /boot/app.bin <chip.img | cmp - tree/boot/app.bin

	# By now the log has gone round, and the stored index is behind it.
	for _ in 1 2 3 4; do
		head -c 70000 /dev/urandom >new.bin
		dffs put chip.img new.bin /boot/new.bin
	done
	echo 1 >version
	dffs put chip.img version /version
	build/user /boot/new.bin <chip.img | cmp - new.bin
	build/user /version <chip.img | cmp - version
	expect_exit 1 'not found' build/user /missing <chip.img
}

# expect_one_chip_and_no_repair LIBRARY CHIP OTHER_CHIP
expect_one_chip_and_no_repair() {
	diff <(declared_calls | grep -vx dffs_repair) <(exports "$1")
	cc -I"$TOP" -I"$TOP/lib/include" "$TOP"/tests/lib/{switches,board}.c \
		"$TOP"/flashio/{chip,lookup,model/*}.c "$1" -o switches
	./switches "$2" | diff - <(printf '%s\n' {format,write,read}': ok' \
		DFFS_{REPAIR,SALVAGE}': invalid argument' 'damage: noticed')
	./switches "$3" | grep -q '^format: no known chip' || fail "the $3 is driven too"
}

test_each_build_has_switches_for_one_chip_and_no_repair() {
	bare_meson_setup meson "$TOP" -Dtools=disabled -Dwerror=true -Dchip=AT45DB041D -Drepair=false
	ninja -C meson lib/libdffs.a >build.log || fail "$(cat build.log)"
	expect_one_chip_and_no_repair meson/lib/libdffs.a AT45DB041D AT45DB041

	cmake_build "$TOP/tests/lib/user.c" -DDFFS_CHIP=AT25DF021A -DDFFS_NO_REPAIR=ON
	expect_one_chip_and_no_repair build/dffs/libdffs.a AT25DF021A AT45DB021D

	"$TOP/lib/amalgamate.py" one
	cc -Wall -Wextra -Werror -DDFFS_CHIP=AT45DB041 -DDFFS_NO_REPAIR -c one/dffs.c
	expect_one_chip_and_no_repair dffs.o AT45DB041 AT45DB041D
	expect_exit 1 PART_AT45DB999 cc -DDFFS_CHIP=AT45DB999 -fsyntax-only one/dffs.c
}

test_a_16_bit_int_is_refused() {
	mkdir small
	echo '#define INT_MAX 32767' >small/limits.h
	expect_exit 1 'at least 32 bits' cc -Ismall -fsyntax-only -x c "$TOP/lib/include/dffs.h"
}

run_tests "$@"
