/*
 * boot-sums IMAGE CHIP PAGE_SIZE: reads files with the boot reader, for compare.py.
 * It takes paths on standard input, each ended by a NUL. For each it prints "SIZE CRC" or an error.
 */
#define _GNU_SOURCE
#include <libdeflate.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/readers/port.h"
#include "tests/support/require.h"
#include "tests/support/rig.h"

int main(int argc, char **argv)
{
	require(argc == 4, "usage: boot-sums IMAGE CHIP PAGE_SIZE <PATHS");

	struct rig *rig = rig_new(argv[2], (uint32_t)strtoul(argv[3], NULL, 10), RIG_FIRMWARE);
	FILE *image = fopen(argv[1], "rb");

	require(image && fread(rig->model.array, rig_array_size(rig), 1, image) == 1,
		"cannot read %s", argv[1]);
	fclose(image);

	static struct dffs_boot boot;
	const struct dffs_boot_config config = port_config(&rig->model);
	const int mount_error = dffs_boot_mount(&boot, &config);
	struct dice dice = {libdeflate_crc32(0, rig->model.array, rig_array_size(rig))};
	char *path = NULL;

	for (size_t room = 0; getdelim(&path, &room, '\0', stdin) > 0;) {
		uint8_t *data = NULL;
		uint32_t size = 0;
		const int error =
			mount_error ? mount_error : port_load(&boot, path, &dice, &data, &size);

		if (error)
			printf("%d\n", error);
		else
			printf("%u %u\n", size, libdeflate_crc32(0, data, size));
		free(data);
	}
	require(!rig->model.counters.operations, "the boot reader wrote");
	free(path);
	rig_free(rig);
	return EXIT_SUCCESS;
}
