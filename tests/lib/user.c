/* A user's program, which has names of its own that the core also uses. */
#include <dffs.h>
#include <string.h>

int fs_mount, flash_read, pool_init;

static int transfer(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		    size_t out_size, uint8_t *in, size_t in_size)
{
	(void)context, (void)command, (void)command_size, (void)out, (void)out_size;
	if (in_size)
		memset(in, 0xff, in_size);
	return 0;
}

static void delay(void *context, uint32_t microseconds)
{
	(void)context, (void)microseconds;
}

int main(void)
{
	static char memory[32768];
	static struct dffs_config config;
	struct dffs *volume;

	config.transfer = transfer;
	config.delay = delay;
	config.memory = memory;
	config.memory_size = sizeof(memory);
	return dffs_mount(&config, &volume) == DFFS_ERR_NO_CHIP ? 0 : 1;
}
