#include "tests/fuzz/crafted.h"

#include <errno.h>
#include <string.h>

#include "tests/support/require.h"
#include "wear/header.h"
#include "wear/page.h"

/* Where a segment header keeps these, by docs/format.md. */
enum { AT_VOLUME_ID = 23, AT_SEQUENCE = 27 };

/* Each inode takes a few bytes of flash, so that bounds how many a walk can meet. */
#define VOLUME_BYTES (CRAFTED_PAGES * 264U)
#define MEMORY_MAX (64U * VOLUME_BYTES)
#define IDLE_STEPS_MAX 2000
#define FARTHEST_LEAD 256U /* no repair takes so many segments */

uint32_t crafted_key(const struct rig *rig, uint32_t page)
{
	const uint8_t *header = rig_page(rig, page - page % RIG_SEGMENT_PAGES);

	if (page % RIG_SEGMENT_PAGES == 0)
		return 0;
	return page_key(bytes_load(header + AT_VOLUME_ID, 4), bytes_load(header + AT_SEQUENCE, 4));
}

/* The rigs are kept, since a sanitizer takes longer to allocate one than a run lasts. */
static struct rig *blank_rig(enum rig_style style)
{
	static struct rig *blank, *rigs[2];

	if (!blank)
		blank = rig_new(CRAFTED_CHIP, 0, style);
	if (!rigs[style])
		rigs[style] = rig_new(CRAFTED_CHIP, 0, style);
	struct rig *rig = rigs[style];

	model_copy(&rig->model, &blank->model);
	rig->heap = (struct heap){0};
	rig->config.salvage = false;
	if (rig->config.cache_pages > CRAFTED_PAGES)
		rig->config.cache_pages = CRAFTED_PAGES;
	return rig;
}

struct rig *crafted_build(const uint8_t *input, size_t size)
{
	const struct crafted_page *pages = (const struct crafted_page *)(input + 1);
	const size_t count = (size - 1) / sizeof(*pages);
	struct rig *rig = blank_rig(input[0] & CRAFTED_FIRMWARE ? RIG_FIRMWARE : RIG_HOST);

	for (size_t i = 0; i < count; i++)
		memcpy(rig_page(rig, pages[i].number), pages[i].bytes, sizeof(pages->bytes));
	for (size_t i = 0; i < count; i++)
		page_seal(rig_page(rig, pages[i].number), rig->model.page_size, pages[i].number,
			  crafted_key(rig, pages[i].number));
	for (size_t i = 0; i < count; i++) {
		if (pages[i].damage == CRAFTED_WRONG_CRC)
			rig_page(rig, pages[i].number)[sizeof(pages->bytes)] ^= 0xff;
		if (pages[i].damage == CRAFTED_FLIPPED_BIT)
			rig_page(rig, pages[i].number)[pages[i].number] ^= 1;
	}
	return rig;
}

static void discard(struct rig *rig)
{
	require(rig->heap.peak < MEMORY_MAX, "the core took %zu bytes", rig->heap.peak);
	rig_power_cycle(rig);
}

/* A board's index reads names and attributes when it is asked for them, and may find them gone. */
static bool succeeded(int result)
{
	return result != -EIO && require_ok(result) >= 0;
}

static bool list_next(struct fs *fs, uint32_t directory, struct fs_entry *entry)
{
	int result = fs_list(fs, directory, entry->next, entry);

	return succeeded(result) && result;
}

static void read_inode(struct fs *fs, uint32_t ino)
{
	char bytes[FS_EXTENT_SIZE + 1];
	struct fs_stat stat;

	if (!succeeded(fs_stat(fs, ino, &stat)))
		return;
	require(stat.mtime.nanoseconds < 1000000000, "inode %u has an impossible time", ino);
	fs_path(fs, ino, bytes, sizeof(bytes));
	if (fs_list_xattrs(fs, ino, bytes, sizeof(bytes)) > 0)
		fs_get_xattr(fs, ino, bytes, NULL, 0);
	fs_read(fs, ino, 0, bytes, sizeof(bytes));
	/* Extents can claim any length, so only the first of the data is read. */
	for (int64_t at = 0, reads = 0;
	     reads < 32 && (at = fs_seek(fs, ino, (uint64_t)at, false)) >= 0;
	     at += (int64_t)sizeof(bytes), reads++)
		fs_read(fs, ino, (uint64_t)at, bytes, sizeof(bytes));
}

/* Any of these may fail. */
static void change_entry(struct fs *fs, uint32_t directory, const struct fs_entry *entry)
{
	switch (entry->ino % 4) {
	case 0:
		fs_write(fs, entry->ino, 100, entry, sizeof(*entry));
		fs_punch(fs, entry->ino, 10, 20);
		break;
	case 1:
		fs_set(fs, entry->ino, &(struct fs_stat){.size = 50}, FS_SET_SIZE);
		fs_set_xattr(fs, entry->ino, "user.0", "value", 5, 0);
		break;
	case 2:
		fs_rename(fs, directory, entry->name, FS_ROOT, "renamed", 0);
		break;
	default:
		fs_unlink(fs, directory, entry->name);
		fs_rmdir(fs, directory, entry->name);
	}
}

/* What is served must be a tree whose names are safe to use as names. */
static void walk(struct fs *fs)
{
	static struct {
		uint32_t directory;
		struct fs_entry entry;
	} met[VOLUME_BYTES / 4];
	size_t count = 1;

	met[0].entry = (struct fs_entry){.ino = FS_ROOT, .mode = FS_TYPE_DIRECTORY};
	for (size_t i = 0; i < count; i++) {
		struct fs_entry entry = {0};

		read_inode(fs, met[i].entry.ino);
		while ((met[i].entry.mode & FS_TYPE_MASK) == FS_TYPE_DIRECTORY &&
		       list_next(fs, met[i].entry.ino, &entry)) {
			require(count < LENGTH_OF(met), "the tree has no end");
			require(entry.name[0] && !strchr(entry.name, '/') &&
					strcmp(entry.name, ".") != 0 &&
					strcmp(entry.name, "..") != 0,
				"a directory lists the name '%s'", entry.name);
			met[count].directory = met[i].entry.ino;
			met[count++].entry = entry;
		}
	}
	while (--count)
		change_entry(fs, met[count].directory, &met[count].entry);
}

static void use(struct rig *rig)
{
	static const uint8_t filler[FS_EXTENT_SIZE];
	struct wear_report report;
	uint32_t ino;

	walk(rig->fs);
	fs_get_wear(rig->fs, &report);
	/* Enough writes to take the log round, so that the cleaner meets what was crafted. */
	if (!fs_create(rig->fs, FS_ROOT, "new", &(struct fs_new){.mode = FS_TYPE_REGULAR}, &ino) &&
	    rig->style == RIG_FIRMWARE)
		for (uint32_t i = 0; i < 20; i++)
			fs_write(rig->fs, ino, i % 6 * sizeof(filler), filler, sizeof(filler));
	for (int steps = 0; fs_idle(rig->fs) > 0; steps++)
		require(steps < IDLE_STEPS_MAX, "idle work has no end");
	rig_unmount(rig);
}

int crafted_mount(const uint8_t *input, size_t size)
{
	if (!size)
		return -EMEDIUMTYPE;
	struct rig *rig = crafted_build(input, size);

	rig->config.salvage = input[0] & CRAFTED_SALVAGE;
	int result = rig_mount(rig);

	if (result == 0)
		use(rig);
	discard(rig);
	return result;
}

int crafted_examine(const uint8_t *input, size_t size,
		    int (*examine)(const struct fs_config *config))
{
	if (!size)
		return -EMEDIUMTYPE;
	struct rig *rig = crafted_build(input, size);
	int result = examine(&rig->config);

	require(!rig->model.counters.operations, "examining a volume wrote to it");
	discard(rig);
	return result;
}

/*
 * Whether there are pages for a sequence number that is still some way off. They may look
 * like junk until the log gets there, and then no repair can know of them.
 */
static bool holds_pages_from_the_future(const struct rig *rig)
{
	const uint32_t size = rig->model.page_size;
	struct header newest = {.sequence = 0}, header;

	for (uint32_t page = 0; page < CRAFTED_PAGES; page += RIG_SEGMENT_PAGES)
		if (!page_syndrome(rig_page(rig, page), size, page) &&
		    !header_decode(rig_page(rig, page), size, &header) &&
		    header.sequence > newest.sequence)
			newest = header;
	for (uint32_t page = 0; page < CRAFTED_PAGES; page++) {
		const uint32_t key = page_syndrome(rig_page(rig, page), size, page);
		const uint32_t lead =
			page_sequence(newest.identity.volume_id, key) - newest.sequence;

		if (lead > 1 && lead < FARTHEST_LEAD)
			return true;
	}
	return false;
}

int crafted_check(const uint8_t *input, size_t size)
{
	struct wear_identity identity;

	if (!size)
		return -EMEDIUMTYPE;
	struct rig *rig = crafted_build(input, size);

	wear_identify(rig->model.array, VOLUME_BYTES, &identity);
	const bool foreseeable = !holds_pages_from_the_future(rig);
	int result = rig_check(rig, false);

	require(!rig->model.counters.operations, "a check without repair wrote");
	/* A volume can claim that a page is erased, and then programming it is a breach. */
	if (rig_check(rig, true) >= 0 && !rig->model.breaches && foreseeable) {
		require(require_ok(rig_check(rig, false)) == 0, "a repair left damage behind");
		require_ok(rig_mount(rig));
		walk(rig->fs);
	}
	discard(rig);
	return result;
}
