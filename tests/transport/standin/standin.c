#include "tests/transport/standin/standin.h"

#include <err.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* With a `size`, makes the file that long. Without, reports its length there. */
static void *map_file(const char *path, int flags, size_t *size, int *kept_fd)
{
	int fd = open(path, O_RDWR | O_CLOEXEC | flags, 0666);
	struct stat status;

	if (fd < 0 || (*size && ftruncate(fd, (off_t)*size)) || fstat(fd, &status))
		err(EXIT_FAILURE, "stand-in %s", path);
	*size = (size_t)status.st_size;

	void *bytes = mmap(NULL, *size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	if (bytes == MAP_FAILED)
		err(EXIT_FAILURE, "stand-in %s", path);
	if (kept_fd)
		*kept_fd = fd;
	else
		close(fd);
	return bytes;
}

struct standin *standin_map(const char *image, uint32_t page_count, int *fd)
{
	char path[PATH_MAX];
	size_t size = page_count * sizeof(struct model_page);

	snprintf(path, sizeof(path), "%s.state", image);
	if (page_count)
		size += sizeof(struct standin);

	struct standin *standin = map_file(path, page_count ? O_CREAT | O_TRUNC : 0, &size, fd);

	if (!page_count &&
	    (size < sizeof(*standin) ||
	     size != sizeof(*standin) + standin->model.page_count * sizeof(struct model_page)))
		errx(EXIT_FAILURE, "stand-in %s: made by another build", path);
	return standin;
}

uint8_t *standin_map_array(const char *image, size_t size)
{
	if (access(image, F_OK))
		return memset(map_file(image, O_CREAT, &size, NULL), 0xff, size);

	size_t found = 0;
	uint8_t *array = map_file(image, 0, &found, NULL);

	if (found != size)
		errx(EXIT_FAILURE, "stand-in %s: has %zu bytes, not %zu", image, found, size);
	return array;
}

void standin_attach(struct standin *standin, const char *image)
{
	struct model *model = &standin->model;
	uint8_t *array = standin_map_array(image, (size_t)model->page_count * model->page_size);
	struct model_page *pages = calloc(model->page_count, sizeof(*pages));
	struct model here;

	if (!pages || model_init(&here, standin->chip, model->page_size, array, pages))
		errx(EXIT_FAILURE, "stand-in %s: cannot model an %s", image, standin->chip);
	free(pages);
	model->part = here.part;
	model->array = array;
	model->pages = standin->pages;
	/* A process that was killed in mid-command has left a pointer of its own there. */
	model->state.selection = here.state.selection;
}

size_t standin_list(const char *images[STANDIN_MAX])
{
	static char paths[STANDIN_MAX][PATH_MAX];
	static size_t count;
	const char *variable = getenv("DFFS_STANDINS");

	if (!count && variable) {
		char *copy = strdup(variable);
		char *rest = copy;

		/* A daemon changes its directory. */
		while (rest && *rest && count < STANDIN_MAX)
			if (!realpath(strsep(&rest, ":"), paths[count++]))
				err(EXIT_FAILURE, "DFFS_STANDINS=%s", variable);
		free(copy);
	}
	for (size_t i = 0; i < count; i++)
		images[i] = paths[i];
	return count;
}

void standin_misuse(struct standin *standin, const char *format, ...)
{
	va_list arguments;

	if (standin->misuses++)
		return;
	va_start(arguments, format);
	vsnprintf(standin->first_misuse, sizeof(standin->first_misuse), format, arguments);
	va_end(arguments);
}

bool standin_is_ch347(const struct standin *standin)
{
	return standin->type == STANDIN_CH347T || standin->type == STANDIN_CH347F;
}

/* A CH347's serial ports come first, with two interfaces each. */
uint32_t standin_chip_port(const struct standin *standin)
{
	if (standin_is_ch347(standin))
		return standin->type == STANDIN_CH347T ? 2 : 4;
	return standin->port;
}

void standin_set_speed(struct standin *standin, uint32_t hz)
{
	standin->hz = hz;
	model_set_speed(&standin->model, hz);
}

bool standin_begin_transfer(struct standin *standin)
{
	standin->transfers++;
	if (standin->lag_ms)
		poll(NULL, 0, (int)standin->lag_ms);
	if (!standin->mishap_at || --standin->mishap_at)
		return false;

	/* A batch waits for what it starts, so a cut between batches would tear nothing. */
	if (standin->mishap == STANDIN_UNPLUG)
		standin->model.faults.cut_at_operation = 1;
	return true;
}

void standin_suffer(struct standin *standin)
{
	if (standin->mishap == STANDIN_STALL)
		standin->stalled = true;
	if (standin->mishap != STANDIN_UNPLUG)
		return;
	standin->model.faults.cut_at_operation = 0;
	if (standin->model.powered)
		model_cut(&standin->model);
	standin->unplugged = true;
	standin->driven_pins = 0;
	standin->reply_size = standin->acknowledged = 0;
	standin->is_set_up = false;
}
