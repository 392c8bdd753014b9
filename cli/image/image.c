/* Opening a file as a device: making a new image, or telling which chip one belongs to. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/device/open.h"
#include "cli/image/load.h"
#include "cli/image/sight.h"
#include "cli/input.h"
#include "cli/message.h"
#include "flashio/image.h"

/* What was asked for comes first, then what the volume says, then what the size suggests. */
static struct shape choose_geometry(const struct device_request *request, const struct dump *dump)
{
	struct shape shape = {request->chip, 0};
	struct layout layout = {.bytes = dump->bytes, .size = dump->size};

	if (shape.chip) {
		shape.page_size = shape.chip->binary_page_size;
		if (!shape.page_size || shape_size(shape) != dump->size)
			shape.page_size = shape.chip->page_size;
	} else if (sight_layout(&layout) && !layout.shift) {
		shape = layout.shape;
	}
	if (!shape_is_possible(shape))
		shape = shape_by_size(dump->size);
	if (request->page_size)
		shape.page_size = request->page_size;
	return shape;
}

static int refuse_page_size(const char *path, struct shape shape)
{
	const struct chip *chip = shape.chip;

	if (!chip->binary_page_size)
		return message_error("%s: an %s has pages of %u bytes, not %u", path, chip->name,
				     chip->page_size, shape.page_size);
	return message_error("%s: an %s has pages of %u or %u bytes, not %u", path, chip->name,
			     chip->page_size, chip->binary_page_size, shape.page_size);
}

/* A mistyped adapter, as root, must not become an image in /dev. */
static bool is_under_dev(const char *path)
{
	return !strncmp(path, "/dev/", strlen("/dev/")) &&
	       strncmp(path, "/dev/shm/", strlen("/dev/shm/")) != 0;
}

static int refuse_path(const char *path, int error)
{
	if (is_under_dev(path) && strstr(path, "spidev"))
		return message_error("%s is not an image; write spidev:%s", path, path);
	if (is_under_dev(path) && (strstr(path, "/tty") || strstr(path, "/serial/")))
		return message_error("%s is not an image; write serprog:%s for a serprog "
				     "programmer, or ftdi for an FTDI adapter",
				     path, path);
	switch (error) {
	case -ENOENT:
		return message_error("%s does not exist; 'dffs mkfs' makes a new image", path);
	case -EISDIR:
		return message_error("%s is a directory; name an image file or an adapter", path);
	case -ENODEV:
		return message_error("%s is not a regular file; name an image file or an adapter",
				     path);
	case -EBUSY:
		return message_error("%s is %s", path, device_transport_problem(error));
	default:
		return message_error("cannot open %s: %s", path, strerror(-error));
	}
}

static int create(struct device *device, const struct device_request *request, struct shape *shape)
{
	shape->chip = request->chip ? request->chip : chip_by_name(DEVICE_DEFAULT_CHIP);
	shape->page_size = request->page_size ? request->page_size : shape->chip->page_size;
	if (!shape_is_possible(*shape))
		return refuse_page_size(device->name, *shape);

	int error = image_create(device->name, shape_size(*shape), &device->image);

	if (error)
		return message_error("cannot create %s: %s", device->name, strerror(-error));
	device->created = true;
	return EXIT_OK;
}

/* Where `dump` has come to own its bytes, they pass to the image. */
static int recognise(struct device *device, const struct device_request *request, struct dump *dump,
		     struct shape *shape)
{
	if (request->chip || request->page_size) {
		*shape = choose_geometry(request, dump);
		if (shape->chip && !shape_is_possible(*shape))
			return refuse_page_size(device->name, *shape);
		if (shape->chip && shape_size(*shape) == dump->size)
			return EXIT_OK;
	}
	if (load_array(dump, request->salvage ? LOAD_SALVAGE : LOAD_DEVICE, shape)) {
		free(dump->owned);
		return EXIT_FAILED;
	}
	if (dump->owned && image_substitute(&device->image, dump->owned, dump->size, dump->form))
		return message_error("out of memory");
	return EXIT_OK;
}

/* Reads what cannot be an image in itself: standard input, or too large a file. */
static int read_whole(struct device *device, const struct device_request *request)
{
	bool standard = input_is_standard(device->name);
	uint8_t *bytes;
	size_t size;

	if (standard && (!request->read_only || isatty(STDIN_FILENO)))
		return message_error("'-' is standard input, which %s; name an image file (./- for "
				     "one of that name) or an adapter",
				     request->read_only ? "is a terminal" : "cannot be written");
	if (input_read(device->name, IMAGE_SIZE_MAX, &bytes, &size)) {
		free(bytes);
		return EXIT_FAILED;
	}
	if (image_substitute(&device->image, bytes, size, "standard input"))
		return message_error("out of memory");
	return EXIT_OK;
}

static int open_file(struct device *device, const struct device_request *request,
		     struct shape *shape)
{
	const char *path = device->name;
	struct dump dump = {.name = path};
	bool standard = input_is_standard(path);
	int error = standard ? 0 : image_open(path, request->read_only, &device->image);

	if (error == -ENOENT && request->create)
		return is_under_dev(path) ? refuse_path(path, -ENODEV)
					  : create(device, request, shape);
	if (error && error != -EFBIG)
		return refuse_path(path, error);
	if ((standard || error) && read_whole(device, request))
		return EXIT_FAILED;
	dump.bytes = image_array(device->image, &dump.size);
	return recognise(device, request, &dump, shape);
}

int device_open_image(struct device *device, const struct device_request *request, struct spi *spi)
{
	struct shape shape = {0};

	if (open_file(device, request, &shape))
		return EXIT_FAILED;

	int error = image_attach(device->image, shape.chip, shape.page_size, spi);

	if (error)
		return refuse_path(device->name, error);
	snprintf(device->description, sizeof(device->description), "image");
	return EXIT_OK;
}
