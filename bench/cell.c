#include "bench/cell.h"

#include <err.h>
#include <string.h>

#include "bench/envelope.h"
#include "bench/report.h"

#define KIB 1024U
#define LARGEST_FILE 4000U

/* More than the records of a file, or the heads of a sixteenth of its bytes, can take. */
#define FILE_OVERHEAD 80U
#define PIECE_SHARE 16U

/* How many times a shape writes over the space that the cold file leaves, and the least pages. */
#define LAPS 3U
#define LEAST_PAGES 6000U

static const char *const shape_names[SHAPES] = {"logs", "rotating logs", "table", "ring", "files"};

int cell_must(int result)
{
	if (result < 0)
		errx(BENCH_BROKEN, "the cell failed: %s", dffs_error_text(result));
	return result;
}

/* The library's own CRC is small and slow, and would take a third of the benchmark's time. */
static uint32_t quick_crc(void *context, uint32_t crc, const void *data, size_t size)
{
	static uint32_t table[4][256];
	const uint8_t *at = data;

	(void)context;
	for (uint32_t i = 0; i < 4 * 256 && !table[3][255]; i++) {
		uint32_t value = i % 256;

		for (uint32_t bit = 0; bit < 8 * (i / 256 + 1); bit++)
			value = value >> 1 ^ (value & 1 ? 0xedb88320U : 0);
		table[i / 256][i % 256] = value;
	}
	for (crc = ~crc; size >= 4; size -= 4, at += 4)
		crc = table[3][(crc ^ at[0]) & 0xff] ^ table[2][(crc >> 8 ^ at[1]) & 0xff] ^
		      table[1][(crc >> 16 ^ at[2]) & 0xff] ^ table[0][crc >> 24 ^ at[3]];
	for (; size > 0; size--)
		crc = crc >> 8 ^ table[0][(crc ^ *at++) & 0xff];
	return ~crc;
}

/* Every byte follows from its offset, so a write that a cut undid can simply be made again. */
static void make_bytes(uint32_t offset, uint8_t *data, uint32_t size)
{
	for (uint32_t i = 0; i < size; i++)
		data[i] = (uint8_t)((offset + i) * 2654435761U >> 21);
}

/* The ends of a range are the hard cases, so each gets a quarter of the draws. */
static uint32_t with_ends(struct cell *cell, uint32_t lowest, uint32_t highest)
{
	uint32_t choice = dice_roll(&cell->dice, 4);

	return choice == 0   ? lowest
	       : choice == 1 ? highest
			     : dice_between(&cell->dice, lowest, highest);
}

static const char *name_of(uint32_t number, bool rotated)
{
	static char names[2][24];

	snprintf(names[rotated], sizeof(*names), "/file-%u%s", (unsigned)number,
		 rotated ? ".1" : "");
	return names[rotated];
}

/* Writes at `offset`, or at the end if that is negative, and syncs. Returns the end, or an error.
 */
static int write_synced(struct cell *cell, const char *name, uint32_t flags, int64_t offset,
			uint32_t size)
{
	int file = dffs_open(cell->volume, name, DFFS_WRITE | DFFS_CREATE | flags), result = 0;
	uint8_t data[LARGEST_FILE];

	if (file < 0)
		return file;
	offset = offset < 0 ? dffs_seek(cell->volume, file, 0, DFFS_FROM_END)
			    : dffs_seek(cell->volume, file, offset, DFFS_FROM_START);
	for (uint32_t done = 0, part; done < size && result >= 0; done += (uint32_t)result) {
		part = size - done <= sizeof(data) ? size - done : 2 * KIB;
		make_bytes((uint32_t)offset + done, data, part);
		result = dffs_write(cell->volume, file, data, part);
	}
	int closed = dffs_close(cell->volume, file);

	return result < 0 ? result : closed < 0 ? closed : (int)(offset + size);
}

static struct dffs_usage usage_of(struct cell *cell)
{
	struct dffs_usage usage;

	cell_must(dffs_space(cell->volume, &usage));
	return usage;
}

/* Shrinks the shape until it fits in `room`, and returns the most that it will take. */
static uint32_t fit_shape(struct cell *cell, uint32_t room)
{
	uint32_t taken = cell->record + FILE_OVERHEAD, count = 0;

	if (cell->shape == SHAPE_FILES) {
		for (; count < cell->count && taken + cell->record + FILE_OVERHEAD <= room;
		     count++) {
			cell->sizes[count] = dice_between(&cell->dice, 50, cell->record);
			taken += cell->sizes[count] + FILE_OVERHEAD;
		}
		cell->count = count;
		return taken;
	}
	for (;; cell->size = cell->size * 7 / 8) {
		taken = (cell->size + cell->record) / PIECE_SHARE * (PIECE_SHARE + 1) +
			FILE_OVERHEAD;
		taken *= cell->shape == SHAPE_ROTATING ? 2 * cell->count : 1;
		if (taken <= room)
			return taken;
	}
}

static void draw(struct cell *cell, uint32_t seed, uint32_t lowest, uint32_t highest)
{
	*cell = (struct cell){.chip = seed % ENVELOPE_CHIPS,
			      .shape = seed / ENVELOPE_CHIPS % SHAPES,
			      .dice = {seed},
			      .count = 1};
	cell->fill = dice_between(&cell->dice, lowest, highest);
	if (dice_roll(&cell->dice, 2))
		cell->fill = lowest < ENVELOPE_ROOMY && dice_roll(&cell->dice, 2) ? ENVELOPE_ROOMY
										  : highest;
	if (cell->shape <= SHAPE_ROTATING) {
		cell->count = with_ends(cell, 1, 8);
		cell->record = with_ends(cell, 16, 200);
		cell->size = with_ends(cell, 4 * KIB, 32 * KIB);
	} else if (cell->shape == SHAPE_FILES) {
		cell->count = with_ends(cell, 20, CELL_FILES_MAX);
		cell->record = with_ends(cell, 50, LARGEST_FILE);
	} else {
		cell->record = with_ends(cell, 16, 256);
		cell->size = with_ends(cell, 4 * KIB, 64 * KIB);
	}
}

uint32_t cell_files(const struct cell *cell)
{
	return cell->count * (cell->shape == SHAPE_ROTATING ? 2 : 1) + 3;
}

static void mount_for_files(struct cell *cell)
{
	board_set_memory(&cell->board,
			 board_memory_for(envelope_chips[cell->chip].name, cell_files(cell)));
	cell_must(dffs_mount(&cell->board.config, &cell->volume));
}

/* Writes it at once, for as long as less than `room` is in use. */
static void write_cold_file(struct cell *cell, uint32_t room)
{
	int file = cell_must(dffs_open(cell->volume, "/cold", DFFS_WRITE | DFFS_CREATE));
	uint8_t data[2 * KIB];

	for (struct dffs_usage usage = usage_of(cell);
	     usage.capacity - usage.free + 2 * sizeof(data) < room; usage = usage_of(cell)) {
		make_bytes(cell->cold_size, data, sizeof(data));
		cell->cold_size +=
			(uint32_t)cell_must(dffs_write(cell->volume, file, data, sizeof(data)));
	}
	cell_must(dffs_close(cell->volume, file));
}

void cell_start(struct cell *cell, uint32_t seed, uint32_t lowest, uint32_t highest)
{
	draw(cell, seed, lowest, highest);
	board_init(&cell->board, envelope_chips[cell->chip].name, 64 * KIB);
	cell->board.config.crc = quick_crc;
	model_set_speed(&cell->board.model, ENVELOPE_HZ);
	cell_must(dffs_format(&cell->board.config, NULL));
	mount_for_files(cell);
	if (cell->shape == SHAPE_LOGS)
		return;

	uint32_t room = (uint32_t)((uint64_t)usage_of(cell).capacity * cell->fill / 100);

	room -= fit_shape(cell, room);
	mount_for_files(cell);
	write_cold_file(cell, room);
	if (cell->shape == SHAPE_TABLE || cell->shape == SHAPE_RING)
		cell_must(write_synced(cell, name_of(0, false), 0, 0, cell->size));
	for (uint32_t i = 0; cell->shape == SHAPE_FILES && i < cell->count; i++) {
		int result = write_synced(cell, name_of(i, false), 0, 0, cell->sizes[i]);

		/* Past the envelope, the room for their lists may crowd the last files out. */
		if (result == DFFS_ERR_NO_SPACE && cell->fill > ENVELOPE_FULL)
			cell->count = i;
		else
			cell_must(result);
	}
	cell->board.model.counters.programmed = 0;
}

void cell_describe(const struct cell *cell, FILE *out)
{
	fprintf(out, "%u%% full, %s: ", (unsigned)cell->fill, shape_names[cell->shape]);
	if (cell->shape == SHAPE_FILES)
		fprintf(out, "%u of up to %u bytes", (unsigned)cell->count, (unsigned)cell->record);
	else if (cell->shape == SHAPE_LOGS)
		fprintf(out, "%u with lines of %u", (unsigned)cell->count, (unsigned)cell->record);
	else
		fprintf(out, "%u of %u KiB, records of %u", (unsigned)cell->count,
			(unsigned)(cell->size / KIB), (unsigned)cell->record);
}

static int rename_synced(struct cell *cell, const char *from, const char *to)
{
	int error = dffs_rename(cell->volume, from, to);

	/* A rename that a cut interrupted may have happened. */
	if (!error || error == DFFS_ERR_NOT_FOUND)
		error = dffs_sync(cell->volume);
	cell->is_renaming = error != 0;
	return error;
}

static int replace_file(struct cell *cell)
{
	int result;

	if (cell->is_renaming)
		return rename_synced(cell, "/new", name_of(cell->replaced, false));
	cell->replaced = dice_roll(&cell->dice, cell->count);
	result = write_synced(cell, "/new", DFFS_TRUNCATE, 0, cell->sizes[cell->replaced]);
	cell->is_renaming = result >= 0;
	return result;
}

static int append_line(struct cell *cell)
{
	int result;

	if (cell->is_renaming)
		return rename_synced(cell, name_of(cell->replaced, false),
				     name_of(cell->replaced, true));
	cell->replaced = cell->turn % cell->count;
	result = write_synced(cell, name_of(cell->replaced, false), 0, -1, cell->record);
	cell->is_renaming = cell->shape == SHAPE_ROTATING && result >= (int)cell->size;
	return result;
}

int cell_write(struct cell *cell)
{
	uint32_t records = cell->size / cell->record;
	bool was_renaming = cell->is_renaming;
	int result;

	cell->board.seconds++;
	if (cell->shape == SHAPE_FILES)
		result = replace_file(cell);
	else if (cell->shape <= SHAPE_ROTATING)
		result = append_line(cell);
	else
		result =
			write_synced(cell, name_of(0, false), 0,
				     (cell->shape == SHAPE_RING ? cell->turn % records
								: dice_roll(&cell->dice, records)) *
					     cell->record,
				     cell->record);
	cell->turn += result >= 0 && !was_renaming;
	return result < 0 ? result : 0;
}

bool cell_is_done(struct cell *cell)
{
	const struct model *model = &cell->board.model;

	if (cell->shape == SHAPE_LOGS) {
		struct dffs_usage usage = usage_of(cell);

		return usage.capacity - usage.free + 2 * cell->record >=
		       usage.capacity / 100 * cell->fill;
	}
	/* A ring has to come round, and every log to be rotated twice. */
	if (cell->shape != SHAPE_FILES &&
	    cell->turn < 2 * cell->count * (cell->size / cell->record))
		return false;
	return model->counters.programmed >= LEAST_PAGES &&
	       model->counters.programmed >=
		       LAPS * (model->page_count - cell->cold_size / model->page_size);
}

const char *cell_file(struct cell *cell, uint32_t number, uint32_t *size)
{
	const char *name = name_of(number, cell->shape == SHAPE_ROTATING);
	struct dffs_info info;

	*size = dffs_stat(cell->volume, name, &info) ? 0 : info.size;
	return name;
}

void cell_read(struct cell *cell, int file, uint32_t offset, uint32_t size)
{
	uint8_t found[KIB], expected[KIB];

	dffs_seek(cell->volume, file, offset, DFFS_FROM_START);
	make_bytes(offset, expected, size);
	if (cell_must(dffs_read(cell->volume, file, found, size)) != (int)size ||
	    memcmp(found, expected, size) != 0)
		errx(BENCH_BROKEN, "the cell read the wrong bytes at %u", (unsigned)offset);
}
