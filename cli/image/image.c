/* Images and dumps: which chip a file belongs to, and what is wrong with it if none. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "cli/device/open.h"
#include "cli/message.h"
#include "flashio/image.h"
#include "wear/wear.h"

#define GEOMETRY "an %s with %u-byte pages"

struct geometry {
	const struct chip *chip; /* NULL if unknown */
	uint32_t page_size;
};

static size_t array_size(struct geometry geometry)
{
	return (size_t)geometry.chip->pages * geometry.page_size;
}

static bool is_possible(struct geometry geometry)
{
	return geometry.chip && geometry.page_size &&
	       (geometry.page_size == geometry.chip->page_size ||
		geometry.page_size == geometry.chip->binary_page_size);
}

static struct geometry geometry_of_volume(const uint8_t *bytes, size_t size)
{
	struct wear_identity identity;

	if (wear_identify(bytes, size, &identity))
		return (struct geometry){0};

	struct geometry geometry = {chip_by_code(identity.chip_code), identity.page_size};

	return is_possible(geometry) ? geometry : (struct geometry){0};
}

static struct geometry geometry_of_size(size_t size)
{
	struct geometry geometry = {0};

	geometry.chip = chip_by_size(size, &geometry.page_size);
	return geometry;
}

static bool starts_hex_record(const uint8_t *bytes, size_t size, char mark)
{
	const size_t shortest = 10;

	if (size < shortest || bytes[0] != (uint8_t)mark)
		return false;
	for (size_t i = 1; i < shortest; i++)
		if (!isxdigit(bytes[i]))
			return false;
	return true;
}

/* Only for a file of the wrong size: a chip may well start with any of these. */
static const char *encoding_problem(const uint8_t *bytes, size_t size)
{
	static const struct {
		const char *magic;
		const char *problem;
	} packers[] = {
		{"\x1f\x8b\x08", "is compressed with gzip; unpack it with gunzip"},
		{"\xfd\x37zXZ", "is compressed with xz; unpack it with unxz"},
		{"\x28\xb5\x2f\xfd", "is compressed with zstd; unpack it with unzstd"},
		{"BZh", "is compressed with bzip2; unpack it with bunzip2"},
		{"PK\x03\x04", "is a zip archive; unpack it with unzip"},
		{0},
	};

	if (!size)
		return "is empty; 'dffs mkfs' makes an image where there is no file";
	for (size_t i = 0; packers[i].magic; i++)
		if (size >= strlen(packers[i].magic) &&
		    !memcmp(bytes, packers[i].magic, strlen(packers[i].magic)))
			return packers[i].problem;
	if (starts_hex_record(bytes, size, ':'))
		return "is Intel HEX text; convert it with 'objcopy -I ihex -O binary --gap-fill "
		       "255'";
	if (starts_hex_record(bytes, size, 'S'))
		return "is S-record text; convert it with 'objcopy -I srec -O binary --gap-fill "
		       "255'";
	return NULL;
}

static int refuse_length(const char *path, size_t size, struct geometry geometry)
{
	size_t expected = array_size(geometry);

	if (size < expected)
		return message_error("%s is cut short: it has %zu bytes, and " GEOMETRY
				     " has %zu; copy or dump it again",
				     path, size, geometry.chip->name, geometry.page_size, expected);
	return message_error("%s is padded: it has %zu bytes, and " GEOMETRY
			     " has %zu; trim a copy with 'truncate -s %zu'",
			     path, size, geometry.chip->name, geometry.page_size, expected,
			     expected);
}

static int refuse_geometry(const char *path, const char *evidence, struct geometry found,
			   struct geometry wanted)
{
	return message_error("%s %s " GEOMETRY ", so it does not fit " GEOMETRY, path, evidence,
			     found.chip->name, found.page_size, wanted.chip->name,
			     wanted.page_size);
}

/* Explains a file that is not the size of `wanted`, or of any chip if that is unknown. */
static int refuse_size(const char *path, const uint8_t *bytes, size_t size, struct geometry wanted)
{
	const char *problem = encoding_problem(bytes, size);
	struct geometry volume = geometry_of_volume(bytes, size);
	struct geometry sized = geometry_of_size(size);

	if (problem)
		return message_error("%s %s", path, problem);
	if (volume.chip && array_size(volume) != size)
		return refuse_length(path, size, volume);
	if (!wanted.chip)
		return message_error(
			"%s is not an image: it holds no dffs volume, and no supported "
			"chip has %zu bytes; if it is a dump, it is cut short or padded",
			path, size);
	if (volume.chip)
		return refuse_geometry(path, "holds a volume for", volume, wanted);
	if (sized.chip)
		return refuse_geometry(path, "has the size of", sized, wanted);
	return refuse_length(path, size, wanted);
}

int device_check_dump(const char *path, const uint8_t *bytes, size_t size, const struct chip *chip,
		      uint32_t page_size)
{
	struct geometry wanted = {chip, page_size};

	if (size != array_size(wanted))
		return refuse_size(path, bytes, size, wanted);

	struct geometry volume = geometry_of_volume(bytes, size);

	if (volume.chip && (volume.chip != chip || volume.page_size != page_size))
		return refuse_geometry(path, "holds a volume for", volume, wanted);
	return EXIT_OK;
}

/* What was asked for comes first, then what the volume says, then what the size suggests. */
static struct geometry choose_geometry(const struct device_request *request, const uint8_t *bytes,
				       size_t size)
{
	struct geometry geometry = {request->chip, 0};

	if (geometry.chip) {
		geometry.page_size = geometry.chip->binary_page_size;
		if (!geometry.page_size || array_size(geometry) != size)
			geometry.page_size = geometry.chip->page_size;
	} else {
		geometry = geometry_of_volume(bytes, size);
		if (!geometry.chip)
			geometry = geometry_of_size(size);
	}
	if (request->page_size)
		geometry.page_size = request->page_size;
	return geometry;
}

static int refuse_page_size(const char *path, struct geometry geometry)
{
	const struct chip *chip = geometry.chip;

	if (!chip->binary_page_size)
		return message_error("%s: an %s has pages of %u bytes, not %u", path, chip->name,
				     chip->page_size, geometry.page_size);
	return message_error("%s: an %s has pages of %u or %u bytes, not %u", path, chip->name,
			     chip->page_size, chip->binary_page_size, geometry.page_size);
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
	case -EFBIG:
		return message_error("%s is not an image: it is far larger than any supported chip",
				     path);
	case -EBUSY:
		return message_error("%s is %s", path, device_transport_problem(error));
	default:
		return message_error("cannot open %s: %s", path, strerror(-error));
	}
}

static int create(struct device *device, const struct device_request *request,
		  struct geometry *geometry)
{
	geometry->chip = request->chip ? request->chip : chip_by_name(DEVICE_DEFAULT_CHIP);
	geometry->page_size = request->page_size ? request->page_size : geometry->chip->page_size;
	if (!is_possible(*geometry))
		return refuse_page_size(device->name, *geometry);

	int error = image_create(device->name, array_size(*geometry), &device->image);

	if (error)
		return message_error("cannot create %s: %s", device->name, strerror(-error));
	device->created = true;
	return EXIT_OK;
}

static int recognise(const struct device *device, const struct device_request *request,
		     struct geometry *geometry)
{
	size_t size;
	const uint8_t *bytes = image_array(device->image, &size);

	*geometry = choose_geometry(request, bytes, size);
	if (geometry->chip && !is_possible(*geometry))
		return refuse_page_size(device->name, *geometry);
	if (geometry->chip && array_size(*geometry) == size)
		return EXIT_OK;
	refuse_size(device->name, bytes, size, *geometry);
	if (request->create && size)
		message_error("to make a new image in its place, remove it first");
	return EXIT_FAILED;
}

int device_open_image(struct device *device, const struct device_request *request, struct spi *spi)
{
	const char *path = device->name;
	struct geometry geometry;
	int error = image_open(path, request->read_only, &device->image);
	bool creating = error == -ENOENT && request->create;

	if (creating && is_under_dev(path))
		return refuse_path(path, -ENODEV);
	if (error && !creating)
		return refuse_path(path, error);
	if (creating ? create(device, request, &geometry) : recognise(device, request, &geometry))
		return EXIT_FAILED;

	error = image_attach(device->image, geometry.chip, geometry.page_size, spi);
	if (error)
		return refuse_path(path, error);
	snprintf(device->description, sizeof(device->description), "image");
	return EXIT_OK;
}
