#include "tests/fs/fixture.h"

#include <stdlib.h>

#include "tests/runner.h"

struct rig *rig;

void use_chip(const char *name, uint32_t page_size, enum rig_style style)
{
	if (rig)
		rig_free(rig);
	rig = rig_new(name, page_size, style);
}

uint32_t make(uint32_t directory, const char *name, uint32_t type)
{
	uint32_t ino;

	require_ok(
		fs_create(rig->fs, directory, name, &(struct fs_new){.mode = type | 0755}, &ino));
	return ino;
}

static uint8_t *noise_of_size(uint32_t size)
{
	uint8_t *data = require_memory(NULL, size);

	dice_noise(&(struct dice){size}, data, size);
	return data;
}

uint32_t make_file(const char *name, uint32_t size)
{
	uint32_t ino = make(FS_ROOT, name, FS_TYPE_REGULAR);
	uint8_t *data = noise_of_size(size);

	expect(fs_write(rig->fs, ino, 0, data, size), size);
	free(data);
	return ino;
}

void expect_file(const char *name, uint32_t size)
{
	uint8_t *expected = noise_of_size(size), *seen = require_memory(NULL, size + 1);

	expect(fs_read(rig->fs, find(FS_ROOT, name), 0, seen, size + 1), size);
	ck_assert_mem_eq(seen, expected, size);
	free(expected);
	free(seen);
}

uint32_t find(uint32_t directory, const char *name)
{
	uint32_t ino;
	int result = fs_lookup(rig->fs, directory, name, &ino);

	require(result == 0 || result == -ENOENT, "looking up %s gave %d", name, result);
	return result ? 0 : ino;
}

struct fs_stat stat_of(uint32_t ino)
{
	struct fs_stat stat;

	require_ok(fs_stat(rig->fs, ino, &stat));
	return stat;
}

int resize(uint32_t ino, uint32_t size)
{
	return fs_set(rig->fs, ino, &(struct fs_stat){.size = size}, FS_SET_SIZE);
}

uint32_t write_until_full(uint32_t ino)
{
	const uint32_t start = stat_of(ino).size;
	struct dice dice = {ino};
	uint8_t data[FS_EXTENT_SIZE];

	for (size_t size = sizeof(data); size;) {
		dice_noise(&dice, data, size);
		int result = fs_write(rig->fs, ino, stat_of(ino).size, data, size);

		require(result > 0 || result == -ENOSPC, "writing gave %d", result);
		if (result < 0)
			size /= 2;
	}
	return stat_of(ino).size - start;
}

void expect_survives_remount(void)
{
	struct trial *trial = trial_new(rig, &mix_everything, 0);

	trial_verify(trial);
	trial_free(trial);
}

static void set_up(void)
{
	use_chip("AT45DB021D", 0, RIG_HOST);
	require_ok(rig_format(rig, NULL));
	require_ok(rig_mount(rig));
}

static void tear_down(void)
{
	rig_free(rig);
	rig = NULL;
}

void add_tests(TCase *tests)
{
	tcase_add_checked_fixture(tests, set_up, tear_down);
	add_index_tests(tests);
	add_name_tests(tests);
	add_data_tests(tests);
	add_snapshot_tests(tests);
	add_space_tests(tests);
	add_volume_tests(tests);
	add_format_tests(tests);
	add_repair_tests(tests);
}
