/*
 * usage: crowded KIND PERCENT >IMAGE
 *
 * Writes an AT45DB641E until that much of its pages are programmed, with as many events as fit:
 *
 *	files	  small files, in directories of 100
 *	scatter	  writes of one byte, anywhere in a sparse file
 *	overwrite the same in a file of 64 KiB, so that most hide another
 *	appends	  short lines, to 40 files in turn
 *	renames	  of one file to and fro
 *	deep	  writes to a file that is 100 directories down
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/require.h"
#include "tests/support/rig.h"

#define LOGS 40U
#define DEPTH 100U

static struct rig *rig;
static struct dice dice;

/* Returns the inode, or an error. */
static int make(uint32_t directory, uint32_t number, uint32_t type)
{
	char name[16];
	uint32_t ino;
	int error;

	snprintf(name, sizeof(name), "%u", number);
	error = fs_create(rig->fs, directory, name, &(struct fs_new){.mode = type | 0755}, &ino);
	return error ? error : (int)ino;
}

static int add_file(uint32_t step)
{
	static int directory;
	int ino;

	if (step % 100 == 0)
		directory = make(FS_ROOT, step, FS_TYPE_DIRECTORY);
	ino = directory < 0 ? directory : make((uint32_t)directory, step, FS_TYPE_REGULAR);
	return ino < 0 ? ino : fs_write(rig->fs, (uint32_t)ino, 0, "x", 1);
}

static int write_byte(uint32_t step, uint32_t depth, uint32_t size)
{
	static uint32_t ino = FS_ROOT;

	for (uint32_t i = 0; !step && i <= depth; i++)
		ino = (uint32_t)require_ok(
			make(ino, 0, i < depth ? FS_TYPE_DIRECTORY : FS_TYPE_REGULAR));
	return fs_write(rig->fs, ino, dice_roll(&dice, size), "x", 1);
}

static int append_line(uint32_t step)
{
	static uint32_t inos[LOGS];

	if (step < LOGS)
		inos[step] = (uint32_t)require_ok(make(FS_ROOT, step, FS_TYPE_REGULAR));
	return fs_write(rig->fs, inos[step % LOGS], (uint64_t)(step / LOGS) * 5, "line\n", 5);
}

static int rename_file(uint32_t step)
{
	if (!step)
		require_ok(make(FS_ROOT, 0, FS_TYPE_REGULAR));
	return fs_rename(rig->fs, FS_ROOT, step % 2 ? "1" : "0", FS_ROOT, step % 2 ? "0" : "1", 0);
}

static int take_step(const char *kind, uint32_t step)
{
	if (!strcmp(kind, "files"))
		return add_file(step);
	if (!strcmp(kind, "scatter"))
		return write_byte(step, 0, 64U << 20);
	if (!strcmp(kind, "overwrite"))
		return write_byte(step, 0, 64U << 10);
	if (!strcmp(kind, "deep"))
		return write_byte(step, DEPTH, 64U << 10);
	if (!strcmp(kind, "appends"))
		return append_line(step);
	require(!strcmp(kind, "renames"), "no such kind: %s", kind);
	return rename_file(step);
}

int main(int argc, char **argv)
{
	uint64_t pages;

	require(argc == 3, "usage: crowded KIND PERCENT >IMAGE");
	rig = rig_new("AT45DB641E", 0, RIG_HOST);
	pages = rig->model.page_count * strtoull(argv[2], NULL, 10) / 100;
	require_ok(rig_format(rig, &(struct fs_format){.blank = true}));
	require_ok(rig_mount(rig));
	for (uint32_t step = 0; rig->model.counters.programmed < pages; step++) {
		rig->now.seconds++;
		if (take_step(argv[1], step) < 0)
			break;
	}
	/* An unmount would store an index, and clean part of the log away for its room. */
	require_ok(fs_sync(rig->fs));
	rig_power_cycle(rig);
	require(fwrite(rig->model.array, rig_array_size(rig), 1, stdout) == 1, "cannot write");
	rig_free(rig);
	return EXIT_SUCCESS;
}
