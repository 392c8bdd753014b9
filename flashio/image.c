/*
 * The array is a copy in memory, and changes are written to the file with pwrite().
 * A mapping would turn a full disk or a shrunk file into SIGBUS.
 *
 * cp, mv and rm heed no lock. So around each write, and at each sync, the file is checked
 * to be what the array says: otherwise our pages would go into another volume, or nowhere.
 */
#include "flashio/image.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "flashio/transport/wait.h"

#define COMPARE_SIZE ((size_t)16 << 10)
#define SAMPLE_SIZE ((size_t)256)

/* Bytes of the array. */
struct range {
	size_t start, end;
};

struct image {
	int fd;
	int lock;	     /* the descriptor that holds it, if that is no longer `fd`; else -1 */
	struct stat known;   /* the file, when it last agreed with the array */
	struct range sample; /* the start of the last write that was not blank */
	bool read_only;
	bool written;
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
	int error = wait_for_lock(image->fd);

	if (error)
		return error;
	if (fstat(image->fd, &image->known) != 0)
		return -errno;
	if (image->known.st_size > (off_t)IMAGE_SIZE_MAX)
		return -EFBIG;
	error = allocate(image, (size_t)image->known.st_size);
	return error ? error : copy(image, 0, image->size, false);
}

static int open_file(const char *path, int flags, struct image **opened)
{
	struct image *image = calloc(1, sizeof(*image));

	*opened = NULL;
	if (!image)
		return -ENOMEM;
	image->lock = -1;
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
	if (!error && fstat(image->fd, &image->known) != 0)
		error = -errno;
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
		image->fd = image->lock = -1;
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

/* Returns -ESTALE if the file has other bytes there than the array. */
static int compare(const struct image *image, size_t start, size_t end)
{
	uint8_t bytes[COMPARE_SIZE];

	while (start < end) {
		ssize_t done = TEMP_FAILURE_RETRY(
			pread(image->fd, bytes, MIN(end - start, sizeof(bytes)), (off_t)start));

		if (done < 0)
			return -errno;
		if (!done || memcmp(bytes, image->array + start, (size_t)done) != 0)
			return -ESTALE;
		start += (size_t)done;
	}
	return 0;
}

/* The same, but for the `unwritten` bytes, which have changed only in the array so far. */
static int compare_around(const struct image *image, struct range range, struct range unwritten)
{
	int error = compare(image, range.start, MIN(range.end, unwritten.start));

	return error ? error : compare(image, MAX(range.start, unwritten.end), range.end);
}

/*
 * A new change time may come of a mere touch or chmod, so the bytes decide. And the time
 * hides a copy that lands during a write of ours, or in the same tick of the host's
 * clock, so the sample is compared whatever the time says.
 */
static int check_file(struct image *image, struct range unwritten, bool has_just_written)
{
	struct stat now;

	if (fstat(image->fd, &now) != 0)
		return -errno;
	/* A file that never had a name, such as a memory file, has not been deleted. */
	if (now.st_size != (off_t)image->size || (!now.st_nlink && image->known.st_nlink))
		return -ESTALE;

	bool is_touched = now.st_ctim.tv_sec != image->known.st_ctim.tv_sec ||
			  now.st_ctim.tv_nsec != image->known.st_ctim.tv_nsec;
	struct range whole = {0, image->size};
	int error = compare_around(image, is_touched && !has_just_written ? whole : image->sample,
				   unwritten);

	if (!error)
		image->known = now;
	return error;
}

/* Blank bytes would prove little, since most volumes have them in the same places. */
static void take_sample(struct image *image, struct range range)
{
	while (range.start < range.end && image->array[range.start] == 0xff)
		range.start++;
	if (range.start < range.end)
		image->sample =
			(struct range){range.start, MIN(range.start + SAMPLE_SIZE, range.end)};
}

static int write_through(struct image *image)
{
	size_t offset;
	size_t size;

	if (!model_take_changes(&image->model, &offset, &size))
		return 0;
	if (image->read_only)
		return -EROFS;

	const struct range changed = {offset, offset + size};

	if (!image->written)
		take_sample(image, (struct range){0, image->size});
	image->written = image->unsynced = true;

	int error = check_file(image, changed, false);

	if (!error)
		error = copy(image, offset, size, true);
	if (!error)
		error = check_file(image, (struct range){0}, true);
	take_sample(image, changed);
	return error;
}

int image_check(struct image *image)
{
	if (!image->error && image->written)
		image->error = check_file(image, (struct range){0}, false);
	return image->error;
}

/* The path is not used again: it may now lead to another file, or into the caller's own mount. */
int image_make_writable(struct image *image)
{
	char path[32];

	if (!image->read_only)
		return 0;
	if (image->form)
		return -EROFS;

	int error = check_file(image, (struct range){0}, false);

	if (error)
		return error;
	snprintf(path, sizeof(path), "/proc/self/fd/%d", image->fd);

	int fd = open(path, O_RDWR | O_CLOEXEC);

	if (fd < 0)
		return -errno;
	image->lock = image->fd;
	image->fd = fd;
	image->read_only = false;
	return 0;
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

	if (!image->error && image->unsynced && fdatasync(image->fd) != 0)
		image->error = -errno;
	image->unsynced = false;
	return image_check(image) ? -EIO : 0;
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
	if (image->lock >= 0)
		close(image->lock);
	free(image->array);
	free(image->form);
	free(image->pages);
	free(image);
}
