/* The boot reader on a crafted volume. It may not crash, hang or write, or contradict itself. */
#include <string.h>
#include <sys/param.h>

#include "tests/fuzz/crafted.h"
#include "tests/readers/port.h"
#include "tests/support/require.h"

#define MOST_PATHS 6U
#define READ_MAX 40000U /* a hole can claim any size */

static bool read_file(struct dffs_boot *boot, const char *path, uint32_t part)
{
	static uint8_t whole[READ_MAX], in_parts[READ_MAX];
	uint32_t size;

	if (dffs_boot_open(boot, path, &size))
		return false;
	dffs_boot_read(boot, size - MIN(size, part / 2), whole, part);
	size = MIN(size, READ_MAX);

	const int error = port_read(boot, whole, size, size);

	require(port_read(boot, in_parts, size, part) == error &&
			(error || !memcmp(whole, in_parts, size)),
		"a file reads differently in parts of %u", part);
	return !error;
}

int crafted_boot(const uint8_t *input, size_t size)
{
	static struct dffs_boot boot;
	char paths[sizeof(struct crafted_page) + 1] = {0};

	if (!size)
		return DFFS_BOOT_ERR_NO_VOLUME;

	const size_t paths_size = (size - 1) % sizeof(struct crafted_page);
	struct rig *rig = crafted_build(input, size);
	struct dffs_boot_config config = port_config(&rig->model);

	memcpy(paths, input + size - paths_size, paths_size);
	if (input[0] % 8 == 7)
		config.inflate = NULL;

	int result = dffs_boot_mount(&boot, &config);
	const char *path = paths;

	for (uint32_t i = 0; result >= 0 && *path && i < MOST_PATHS; i++, path += strlen(path) + 1)
		result += read_file(&boot, path, 33U + 13U * input[0]);
	require(!rig->model.counters.operations && !rig->model.breaches, "it wrote, or %s",
		rig->model.first_breach);
	return result;
}
