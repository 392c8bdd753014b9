#include "cli/tree/spool.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "cli/input.h"

bool spool_is_needed(const char *path)
{
	struct stat status;

	return input_is_standard(path) || !strcmp(path, "/dev/stdin") ||
	       (!stat(path, &status) && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode));
}

int spool_open(struct spool *spool, const char *path, size_t ahead)
{
	*spool = (struct spool){.path = path};
	spool->file = input_is_standard(path) ? stdin : fopen(path, "rbe");
	if (!spool->file || !(spool->ahead = malloc(ahead + 1)))
		return -errno;
	spool->size = fread(spool->ahead, 1, ahead, spool->file);
	return ferror(spool->file) ? -errno : 0;
}

ssize_t spool_read(struct spool *spool, uint8_t *data, size_t size)
{
	size_t count = MIN(size, spool->size - spool->taken);

	memcpy(data, spool->ahead + spool->taken, count);
	spool->taken += count;
	/* A terminal would wait for more after its end. */
	if (!feof(spool->file))
		count += fread(data + count, 1, size - count, spool->file);
	return ferror(spool->file) ? -errno : (ssize_t)count;
}

void spool_close(struct spool *spool)
{
	if (spool->file && spool->file != stdin)
		fclose(spool->file);
	free(spool->ahead);
}
