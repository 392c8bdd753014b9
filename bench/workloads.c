#include "bench/workloads.h"

#include <err.h>
#include <stdio.h>
#include <sys/param.h>

#include "bench/report.h"

#define LINE_SIZE 48U
#define LOG_SIZE (32U << 10)
#define FILES_A_DIRECTORY 100U
#define LICENCES "/usr/share/common-licenses"
#define LICENCE_SIZE_MAX (64U << 10)

uint32_t workload_raw(const struct chip *chip)
{
	return chip->pages * chip->page_size;
}

struct file *workload_stream(const char *path, uint32_t size)
{
	struct file *file = files_create(path);

	for (uint32_t offset = 0; offset < size; offset += WORKLOAD_WRITE_SIZE)
		files_write(file, offset, NULL, MIN(WORKLOAD_WRITE_SIZE, size - offset));
	files_sync(file);
	return file;
}

void workload_append(struct file **log)
{
	if (!*log)
		*log = files_create("log");
	files_write(*log, files_size(*log), NULL, LINE_SIZE);
	files_sync(*log);
	if (files_size(*log) >= LOG_SIZE) {
		files_close(*log);
		files_rename(*log, "log.1");
		*log = NULL;
	}
}

/* A whole new file, closed. Returns the bytes that fit. */
static size_t try_put(const char *path, const void *data, size_t size)
{
	struct file *file = files_try_create(path);

	if (!file)
		return 0;
	size = files_try_write(file, 0, data, size);
	files_close(file);
	return size;
}

static size_t read_licence(const char *name, uint8_t text[LICENCE_SIZE_MAX])
{
	char path[FILES_PATH_SIZE];

	snprintf(path, sizeof(path), LICENCES "/%s", name);

	FILE *stream = fopen(path, "rb");

	if (!stream)
		err(BENCH_CANNOT_RUN, "the text rows need Debian's %s", path);

	size_t size = fread(text, 1, LICENCE_SIZE_MAX, stream);

	fclose(stream);
	return size;
}

bool workload_try_text(const char *prefix, uint32_t *bytes)
{
	static const char *const names[] = {
		"Apache-2.0", "Artistic", "BSD",    "CC0-1.0",	"GFDL-1.2", "GFDL-1.3", "GPL-1",
		"GPL-2",      "GPL-3",	  "LGPL-2", "LGPL-2.1", "LGPL-3",   "MPL-1.1",	"MPL-2.0",
	};
	static uint8_t text[LICENCE_SIZE_MAX];

	for (size_t i = 0; i < sizeof(names) / sizeof(*names); i++) {
		char path[FILES_PATH_SIZE];
		size_t size = read_licence(names[i], text);

		snprintf(path, sizeof(path), "%s%s", prefix, names[i]);

		size_t accepted = try_put(path, text, size);

		*bytes += (uint32_t)accepted;
		if (accepted < size)
			return false;
	}
	return true;
}

uint32_t workload_fill_with_one_file(void)
{
	struct file *file = files_create("large");

	while (files_try_write(file, files_size(file), NULL, WORKLOAD_WRITE_SIZE))
		continue;
	files_close(file);
	return files_size(file);
}

uint32_t workload_fill_with_tiny_files(void)
{
	for (uint32_t count = 0;; count++) {
		char path[FILES_PATH_SIZE];
		uint32_t directory = count / FILES_A_DIRECTORY;

		snprintf(path, sizeof(path), "d%u", directory);
		if (count % FILES_A_DIRECTORY == 0 && !files_try_mkdir(path))
			return count;
		snprintf(path, sizeof(path), "d%u/f%u", directory, count);
		if (try_put(path, NULL, WORKLOAD_TINY_SIZE) < WORKLOAD_TINY_SIZE)
			return count;
	}
}

uint32_t workload_fill_with_text(void)
{
	uint32_t bytes = 0;

	for (unsigned copy = 0;; copy++) {
		char prefix[16];

		snprintf(prefix, sizeof(prefix), "%u-", copy);
		if (!workload_try_text(prefix, &bytes))
			return bytes;
	}
}
