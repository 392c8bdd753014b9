/* A log that sheds its oldest lines, where it meets the largest size of a file. */
#include "examples/ring/ring.h"

#include <string.h>

#include "tests/lib/fixture.h"

#define LINE_SIZE 100U
#define KEEP (6 * LINE_SIZE)
#define LINES_BEFORE_THE_END 9U
#define LINES 20U

/* Growing the file with zeros stands for the years of logging that bring it so far. */
static void start_near_the_end(uint32_t bytes_left)
{
	int file = dffs_open(volume, RING_LOG, DFFS_WRITE | DFFS_CREATE);

	ok(dffs_truncate(volume, file, DFFS_SIZE_MAX - bytes_left));
	ok(dffs_close(volume, file));
}

static size_t read_data(const char *path, uint8_t *data, size_t room)
{
	int file = dffs_open(volume, path, DFFS_READ), size;

	if (file == DFFS_ERR_NOT_FOUND)
		return 0;
	ck_assert_int_ge(dffs_seek(volume, file, 0, DFFS_FROM_DATA), 0);
	size = dffs_read(volume, file, data, room);
	ck_assert_int_ge(size, 0);
	ok(dffs_close(volume, file));
	return (size_t)size;
}

/* Whether the ring holds the end of the first `lines`: enough of it, and not too much. */
static bool holds(uint32_t lines)
{
	uint8_t data[LINES * LINE_SIZE];
	size_t size = read_data(RING_OLD, data, sizeof(data)), end = lines * LINE_SIZE;

	size += read_data(RING_LOG, data + size, sizeof(data) - size);
	return size >= (end < KEEP ? end : KEEP) && size <= KEEP + LINE_SIZE && size <= end &&
	       !memcmp(data, noise() + end - size, size);
}

static int append(uint32_t number)
{
	return ring_append(volume, noise() + number * LINE_SIZE, LINE_SIZE, KEEP);
}

START_TEST(discarding_alone_stops_in_mid_line_and_the_ring_goes_on_from_there)
{
	start_near_the_end(LINE_SIZE / 2);

	int file = dffs_open(volume, RING_LOG, DFFS_WRITE | DFFS_APPEND);

	ck_assert_int_eq(dffs_write(volume, file, noise(), LINE_SIZE), LINE_SIZE / 2);
	ok(dffs_discard(volume, file, 0, DFFS_SIZE_MAX));
	ck_assert_int_eq(dffs_write(volume, file, noise(), LINE_SIZE), DFFS_ERR_TOO_BIG);
	ok(dffs_close(volume, file));
	ok(append(0));
	ck_assert(holds(1));
}
END_TEST

/* The last line that fits leaves no byte, one byte, or all but one of a line. */
START_TEST(the_ring_passes_the_largest_size_with_every_line_whole)
{
	static const uint32_t slack[] = {0, 1, LINE_SIZE - 1};
	struct dffs_info info;

	start_near_the_end(LINES_BEFORE_THE_END * LINE_SIZE + slack[_i]);
	for (uint32_t line = 0; line < LINES; line++) {
		ok(append(line));
		crash();
		ck_assert_msg(holds(line + 1), "wrong after line %u", line);
	}
	ck_assert_int_eq(dffs_stat(volume, RING_OLD, &info), DFFS_ERR_NOT_FOUND);
	ok(dffs_stat(volume, RING_LOG, &info));
	ck_assert_uint_eq(info.size, (LINES - LINES_BEFORE_THE_END) * LINE_SIZE);
}
END_TEST

START_TEST(no_cut_loses_a_line_of_the_ring)
{
	uint32_t cut = 0, line;

	do {
		start_on("AT45DB011D", board_memory_for("AT45DB011D", 20));
		start_near_the_end(LINES_BEFORE_THE_END * LINE_SIZE + LINE_SIZE / 2);
		board.model.faults.tear = (enum model_tear)(cut % MODEL_TEAR_STYLES);
		board.model.faults.cut_at_operation = ++cut;
		for (line = 0; line < LINES && !append(line);)
			line++;
		board.model.faults.cut_at_operation = 0;
		crash();

		/* The line that was being saved may be there or not. */
		uint32_t next = line < LINES && holds(line + 1) ? line + 1 : line;

		ck_assert_msg(holds(next), "wrong after a cut in line %u", line);
		for (; next < LINES; next++)
			ok(append(next));
		ck_assert(holds(LINES));
	} while (line < LINES);
	ck_assert_uint_gt(cut, LINES);
}
END_TEST

void add_tests(TCase *tests)
{
	use_fixture(tests);
	tcase_add_test(tests, discarding_alone_stops_in_mid_line_and_the_ring_goes_on_from_there);
	tcase_add_loop_test(tests, the_ring_passes_the_largest_size_with_every_line_whole, 0, 3);
	tcase_add_test(tests, no_cut_loses_a_line_of_the_ring);
}
