#include "bench/files.h"

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "bench/report.h"

#define READ_SIZE (128U << 10) /* as cat and cp ask */

struct file {
	TAILQ_ENTRY(file) link;
	char path[FILES_PATH_SIZE];
	bool directory;
	int handle; /* -1 once closed */
	uint8_t *data;
	uint32_t size;
};

static TAILQ_HEAD(, file) files = TAILQ_HEAD_INITIALIZER(files);
static const struct target *target;
static unsigned short random_state[3];

static struct file *remember(const char *path, int handle)
{
	struct file *file = report_allocate(NULL, sizeof(*file));

	*file = (struct file){.handle = handle};
	snprintf(file->path, sizeof(file->path), "%s", path);
	TAILQ_INSERT_TAIL(&files, file, link);
	return file;
}

static void forget(struct file *file)
{
	TAILQ_REMOVE(&files, file, link);
	free(file->data);
	free(file);
}

void files_begin(const struct target *new_target, const struct chip *chip)
{
	target = new_target;
	memcpy(random_state, (unsigned short[]){1, 2, 3}, sizeof(random_state));
	target->format(chip);
	target->mount();
}

static void compare_file(const struct file *file)
{
	static uint8_t data[READ_SIZE];
	int handle = report_must(target->open(file->path, false), "open", file->path);
	uint32_t offset = 0;
	int count;

	while ((count = report_must(target->read(handle, offset, data, sizeof(data)), "read",
				    file->path))) {
		if ((uint32_t)count > file->size - offset ||
		    memcmp(data, file->data + offset, (size_t)count) != 0)
			errx(BENCH_BROKEN, "%s has wrong bytes after offset %u", file->path,
			     offset);
		offset += (uint32_t)count;
	}
	if (offset != file->size)
		errx(BENCH_BROKEN, "%s has %u bytes, not %u", file->path, offset, file->size);
	report_must(target->close(handle), "close", file->path);
}

void files_compare(void)
{
	int strangers = report_must(target->list("."), "list", ".");

	for (struct file *file = TAILQ_FIRST(&files); file; file = TAILQ_NEXT(file, link)) {
		if (file->directory)
			strangers += report_must(target->list(file->path), "list", file->path);
		else
			compare_file(file);
		strangers--;
	}
	if (strangers)
		errx(BENCH_BROKEN, "the volume holds %d names that should be gone", strangers);
}

void files_remount(void)
{
	for (struct file *file = TAILQ_FIRST(&files); file; file = TAILQ_NEXT(file, link))
		if (file->handle >= 0)
			files_close(file);
	target->unmount();
	target->mount();
}

void files_end(void)
{
	struct meter meter;

	files_remount();
	files_compare();
	target->read_meter(&meter);
	if (meter.breaches)
		errx(BENCH_BROKEN, "the chip saw %u breaches of its datasheet", meter.breaches);
	target->unmount();
	for (struct file *file = TAILQ_FIRST(&files), *next; file; file = next) {
		next = TAILQ_NEXT(file, link);
		forget(file);
	}
}

uint32_t files_random(uint32_t bound)
{
	return (uint32_t)((uint64_t)nrand48(random_state) * bound >> 31);
}

bool files_try_mkdir(const char *path)
{
	int error = target->mkdir(path);

	if (error == -ENOSPC)
		return false;
	report_must(error, "make", path);
	remember(path, -1)->directory = true;
	return true;
}

void files_mkdir(const char *path)
{
	if (!files_try_mkdir(path))
		report_must(-ENOSPC, "make", path);
}

struct file *files_try_create(const char *path)
{
	int handle = target->create(path);

	return handle == -ENOSPC ? NULL : remember(path, report_must(handle, "create", path));
}

struct file *files_create(const char *path)
{
	return remember(path, report_must(target->create(path), "create", path));
}

size_t files_try_write(struct file *file, uint32_t offset, const void *data, size_t size)
{
	uint8_t *noise = data ? NULL : report_allocate(NULL, size);

	for (size_t i = 0; noise && i < size; i++)
		noise[i] = (uint8_t)files_random(256);
	data = noise ? noise : data;

	int result = target->write(file->handle, offset, data, size);
	uint32_t count = result == -ENOSPC ? 0 : (uint32_t)report_must(result, "write", file->path);

	if (count && offset + count > file->size) {
		file->data = report_allocate(file->data, offset + count);
		memset(file->data + file->size, 0, offset + count - file->size);
		file->size = offset + count;
	}
	if (count)
		memcpy(file->data + offset, data, count);
	free(noise);
	return count;
}

void files_write(struct file *file, uint32_t offset, const void *data, size_t size)
{
	if (files_try_write(file, offset, data, size) != size)
		report_must(-ENOSPC, "write", file->path);
}

uint32_t files_size(const struct file *file)
{
	return file->size;
}

void files_sync(struct file *file)
{
	report_must(target->sync(file->handle), "sync", file->path);
}

void files_close(struct file *file)
{
	report_must(target->close(file->handle), "close", file->path);
	file->handle = -1;
}

void files_reopen(struct file *file)
{
	file->handle = report_must(target->open(file->path, true), "open", file->path);
}

void files_rename(struct file *file, const char *path)
{
	struct file *old = TAILQ_FIRST(&files);

	report_must(target->rename(file->path, path), "rename", file->path);
	while (old && strcmp(old->path, path) != 0)
		old = TAILQ_NEXT(old, link);
	if (old)
		forget(old);
	snprintf(file->path, sizeof(file->path), "%s", path);
}

void files_unlink(struct file *file)
{
	report_must(target->unlink(file->path), "delete", file->path);
	forget(file);
}

void files_sync_root(void)
{
	report_must(target->sync_root(), "sync", "the root");
}

uint64_t files_clock_ns(void)
{
	struct meter meter;

	target->read_meter(&meter);
	return meter.now_ns;
}
