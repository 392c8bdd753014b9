/*
 * The array is a copy in memory, and changes are written to the file with pwrite().
 * A mapping would turn a full disk or a shrunk file into SIGBUS.
 */
#include "flashio/image.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "flashio/transport/wait.h"

struct image {
	int fd;
	bool read_only;
	bool unsynced;
	int error;
	size_t size;
	uint8_t *array;
	char *form;
	struct model_page *pages;
	struct model model;
	struct spi chip;
};

/* Copies part of the array to the file, or from it. */
static int copy(struct image *image, size_t offset, size_t size, bool to_file)
{
	while (size) {
		uint8_t *bytes = image->array + offset;
		ssize_t done = to_file ? pwrite(image->fd, bytes, size, (off_t)offset)
				       : pread(image->fd, bytes, size, (off_t)offset);

		if (done < 0 && errno == EINTR)
			continue;
		if (done <= 0)
			return done ? -errno : -ESTALE;
		offset += (size_t)done;
		size -= (size_t)done;
	}
	return 0;
}

static int allocate(struct image *image, size_t size)
{
	if (size > IMAGE_SIZE_MAX)
		return -EFBIG;
	image->size = size;
	image->array = malloc(size + 1); /* an empty file has an array too */
	return image->array ? 0 : -ENOMEM;
}

static int load(struct image *image)
{
	struct stat status;
	int error = wait_for_lock(image->fd);

	if (error)
		return error;
	if (fstat(image->fd, &status) != 0)
		return -errno;
	if (status.st_size > (off_t)IMAGE_SIZE_MAX)
		return -EFBIG;
	error = allocate(image, (size_t)status.st_size);
	return error ? error : copy(image, 0, image->size, false);
}

static int open_file(const char *path, int flags, struct image **opened)
{
	struct image *image = calloc(1, sizeof(*image));

	*opened = NULL;
	if (!image)
		return -ENOMEM;
	image->fd = open(path, flags | O_CLOEXEC, 0666);
	if (image->fd < 0) {
		int error = -errno;

		free(image);
		return error;
	}
	*opened = image;
	return 0;
}

static int finish_opening(int error, struct image **opened)
{
	if (error) {
		image_close(*opened);
		*opened = NULL;
	}
	return error;
}

int image_open(const char *path, bool read_only, struct image **opened)
{
	struct stat status;

	/* Looks first, since merely opening a serial port resets the board on it. */
	*opened = NULL;
	if (stat(path, &status) != 0)
		return -errno;
	if (!S_ISREG(status.st_mode))
		return S_ISDIR(status.st_mode) ? -EISDIR : -ENODEV;

	int error = open_file(path, read_only ? O_RDONLY : O_RDWR, opened);

	if (!*opened)
		return error;
	(*opened)->read_only = read_only;
	return finish_opening(load(*opened), opened);
}

/* Makes a new file's name durable, where the directory can be read at all. */
static void sync_parent(const char *path)
{
	char *name = strdup(path);
	int fd = name ? open(dirname(name), O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;

	if (fd >= 0) {
		fsync(fd);
		close(fd);
	}
	free(name);
}

int image_create(const char *path, size_t size, struct image **opened)
{
	int error = open_file(path, O_RDWR | O_CREAT | O_EXCL, opened);
	struct image *image = *opened;

	if (!image)
		return error;
	error = wait_for_lock(image->fd);
	if (!error)
		error = allocate(image, size);
	if (!error) {
		memset(image->array, 0xff, size);
		image->unsynced = true;
		error = copy(image, 0, size, true);
	}
	if (error)
		unlink(path);
	else
		sync_parent(path);
	return finish_opening(error, opened);
}

int image_substitute(struct image **opened, uint8_t *array, size_t size, const char *form)
{
	struct image *image = *opened ? *opened : calloc(1, sizeof(*image));

	if (!image) {
		free(array);
		return -ENOMEM;
	}
	if (!*opened)
		image->fd = -1;
	*opened = image;
	free(image->array);
	free(image->form);
	image->array = array;
	image->size = size;
	image->read_only = true;
	image->form = strdup(form);
	return image->form ? 0 : -ENOMEM;
}

const char *image_form(const struct image *image)
{
	return image->form;
}

const uint8_t *image_array(const struct image *image, size_t *size)
{
	*size = image->size;
	return image->array;
}

/* Writing past the end of a shrunk file would succeed, and leave a hole of zeros. */
static int check_size(const struct image *image)
{
	off_t end = lseek(image->fd, 0, SEEK_END);

	if (end < 0)
		return -errno;
	return end == (off_t)image->size ? 0 : -ESTALE;
}

static int write_through(struct image *image)
{
	size_t offset;
	size_t size;

	if (!model_take_changes(&image->model, &offset, &size))
		return 0;
	if (image->read_only)
		return -EROFS;
	image->unsynced = true;

	int error = check_size(image);

	return error ? error : copy(image, offset, size, true);
}

/* A driver starts one operation a batch, so the file changes in the chip's order. */
static int run(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct image *image = context;

	if (image->error)
		return -EIO;

	int error = image->chip.run(image->chip.context, transfers, count);

	image->error = write_through(image);
	return image->error ? -EIO : error;
}

static uint32_t set_speed(void *context, uint32_t hz)
{
	struct image *image = context;

	return image->chip.set_speed(image->chip.context, hz);
}

static int sync_file(void *context)
{
	struct image *image = context;

	if (!image->error && image->unsynced) {
		image->error = fdatasync(image->fd) == 0 ? check_size(image) : -errno;
		image->unsynced = false;
	}
	return image->error ? -EIO : 0;
}

int image_attach(struct image *image, const struct chip *chip, uint32_t page_size, struct spi *spi)
{
	if (image->size != (size_t)chip->pages * page_size)
		return -ENXIO;
	free(image->pages);
	image->pages = malloc(chip->pages * sizeof(*image->pages));
	if (!image->pages)
		return -ENOMEM;
	if (model_init(&image->model, chip->name, page_size, image->array, image->pages))
		return -ENXIO;
	image->chip = model_spi(&image->model);
	*spi = (struct spi){
		.run = run, .set_speed = set_speed, .sync = sync_file, .context = image};
	return 0;
}

struct model *image_model(struct image *image)
{
	return &image->model;
}

int image_error(const struct image *image)
{
	return image->error;
}

void image_close(struct image *image)
{
	if (!image)
		return;
	if (image->fd >= 0)
		close(image->fd);
	free(image->array);
	free(image->form);
	free(image->pages);
	free(image);
}
