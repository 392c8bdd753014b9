/*
 * extract must stay inside its target even if the core were to hand it a tree that no
 * volume can hold. So this stands in for the core, with bad and repeated names.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/message.h"
#include "cli/tree/unpack.h"
#include "tests/runner.h"

enum { TO_DIRECTORY = 2, TO_FILE, DIRECTORY, PLAIN, LOOP, INODES };

static const struct {
	uint32_t mode;
	const char *data;
} inodes[INODES] = {
	[FS_ROOT] = {S_IFDIR | 0755, ""},
	[TO_DIRECTORY] = {S_IFLNK | 0777, "../outside"},
	[TO_FILE] = {S_IFLNK | 0777, "../outside/escaped"},
	[DIRECTORY] = {S_IFDIR | 0777, ""},
	[PLAIN] = {S_IFREG | 0644, "data"},
	[LOOP] = {S_IFDIR | 0755, ""},
};

static const struct name {
	uint32_t directory;
	uint32_t ino;
	const char *name;
} trees[][4] = {
	{{FS_ROOT, PLAIN, "../outside/escaped"}},
	{{FS_ROOT, DIRECTORY, ".."}, {DIRECTORY, PLAIN, "escaped"}},
	{{FS_ROOT, TO_DIRECTORY, "a"}, {FS_ROOT, PLAIN, "a/escaped"}},
	{{FS_ROOT, TO_DIRECTORY, "a"}, {FS_ROOT, DIRECTORY, "a"}, {DIRECTORY, PLAIN, "escaped"}},
	{{FS_ROOT, TO_FILE, "a"}, {FS_ROOT, PLAIN, "a"}},
	{{FS_ROOT, DIRECTORY, "a"}, {FS_ROOT, TO_DIRECTORY, "b"}, {FS_ROOT, DIRECTORY, "b"}},
	{{FS_ROOT, LOOP, "a"}, {LOOP, LOOP, "a"}},
};

static const struct name *tree;

int fs_list(struct fs *fs, uint32_t directory, uint32_t position, struct fs_entry *entry)
{
	(void)fs;
	for (; tree[position].name; position++) {
		if (tree[position].directory != directory)
			continue;
		*entry = (struct fs_entry){.ino = tree[position].ino, .next = position + 1};
		memcpy(entry->name, tree[position].name, strlen(tree[position].name));
		return 1;
	}
	return 0;
}

int fs_stat(struct fs *fs, uint32_t ino, struct fs_stat *stat)
{
	(void)fs;
	*stat = (struct fs_stat){.ino = ino, .mode = inodes[ino].mode, .links = 1};
	stat->size = (uint32_t)strlen(inodes[ino].data);
	return 0;
}

int fs_read(struct fs *fs, uint32_t ino, uint64_t offset, void *data, size_t size)
{
	(void)fs, (void)size;
	if (offset)
		return 0;
	memcpy(data, inodes[ino].data, strlen(inodes[ino].data));
	return (int)strlen(inodes[ino].data);
}

int64_t fs_seek(struct fs *fs, uint32_t ino, uint64_t offset, bool hole)
{
	(void)fs, (void)ino, (void)hole;
	return offset ? -ENXIO : 0;
}

int fs_list_xattrs(struct fs *fs, uint32_t ino, char *names, size_t size)
{
	(void)fs, (void)ino, (void)names, (void)size;
	return 0;
}

int fs_get_xattr(struct fs *fs, uint32_t ino, const char *name, void *value, size_t size)
{
	(void)fs, (void)ino, (void)name, (void)value, (void)size;
	return -ENODATA;
}

bool volume_is_reachable(struct volume *volume)
{
	(void)volume;
	return true;
}

int device_error(const struct device *device, const char *doing, int error)
{
	(void)device, (void)doing, (void)error;
	return EXIT_FAILED;
}

START_TEST(nothing_lands_outside_the_target)
{
	char room[] = "room.XXXXXX";
	struct volume volume = {0};
	struct stat outside;

	ck_assert(mkdtemp(room) && !chdir(room));
	ck_assert(!mkdir("target", 0700) && !mkdir("outside", 0700));

	int home = open(".", O_RDONLY);

	tree = trees[_i];
	ck_assert_int_eq(unpack_volume(&volume, open("target", O_RDONLY), true), EXIT_FAILED);
	ck_assert(!fchdir(home) && !stat("outside", &outside));
	ck_assert_int_eq(outside.st_mode, S_IFDIR | 0700);
	ck_assert_msg(!rmdir("outside"), "something was written outside");
	ck_assert_int_ne(access("escaped", F_OK), 0);
}

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, nothing_lands_outside_the_target, 0,
			    sizeof(trees) / sizeof(*trees));
}
