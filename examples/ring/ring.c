/*
 * dffs_discard() gives back the space of a log's oldest lines, but the log's size still grows, and
 * no file can pass DFFS_SIZE_MAX. So when a line would not fit, the log is renamed and a new one
 * begins. The old one goes on shedding its lines until none is needed, and is then removed.
 *
 * Nothing is copied, so this needs no spare room. The power may fail at any point.
 */
#include "ring.h"

/* Drops all but the last `keep` bytes of a file, and removes it if that is none. */
static int shed(struct dffs *volume, const char *path, uint32_t keep)
{
	struct dffs_info info;
	int file = keep ? dffs_open(volume, path, DFFS_WRITE) : dffs_remove(volume, path);

	if (!keep || file < 0)
		return file == DFFS_ERR_NOT_FOUND ? 0 : file;

	int error = dffs_fstat(volume, file, &info);

	if (!error && info.size > keep)
		error = dffs_discard(volume, file, 0, info.size - keep);

	int closed = dffs_close(volume, file);

	return error ? error : closed;
}

/* Moves the log aside if `size` more bytes would take it past the largest size of a file. */
static int turn_over_if_full(struct dffs *volume, uint32_t size)
{
	struct dffs_info info;
	int error = dffs_stat(volume, RING_LOG, &info);

	if (!error && size > DFFS_SIZE_MAX - info.size)
		error = dffs_rename(volume, RING_LOG, RING_OLD);
	return error == DFFS_ERR_NOT_FOUND ? 0 : error;
}

/* Space is given back first, so that the line has room even on a full volume. */
static int shed_and_write(struct dffs *volume, int file, const char *line, uint32_t size,
			  uint32_t keep)
{
	struct dffs_info info;
	int result = dffs_fstat(volume, file, &info);

	if (!result)
		result = shed(volume, RING_OLD, info.size < keep ? keep - info.size : 0);
	if (!result && info.size > keep)
		result = dffs_discard(volume, file, 0, info.size - keep);
	/* After a short write, the next one says what is wrong. */
	for (uint32_t done = 0; result >= 0 && done < size; done += (uint32_t)result)
		result = dffs_write(volume, file, line + done, size - done);
	return result < 0 ? result : 0;
}

int ring_append(struct dffs *volume, const void *line, uint32_t size, uint32_t keep)
{
	int error = turn_over_if_full(volume, size);
	int file =
		error ? error : dffs_open(volume, RING_LOG, DFFS_WRITE | DFFS_CREATE | DFFS_APPEND);

	if (file < 0)
		return file;
	error = shed_and_write(volume, file, line, size, keep);

	int closed = dffs_close(volume, file);

	return error ? error : closed;
}
