/* A chip that the kernel drives: reading it as an image, and saying how to get to write it. */
#include "flashio/transport/mtd.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/device/open.h"
#include "cli/message.h"
#include "flashio/image.h"
#include "wear/wear.h"

static int describe(const char *name, struct mtd *mtd)
{
	int error = mtd_describe((unsigned)mtd_index_of(name), mtd);

	if (error == -EMEDIUMTYPE)
		return message_error("%s is flash of the type '%s', not DataFlash; if it holds a "
				     "volume, copy it to a file and name that",
				     name, mtd->type);
	if (error == -EINVAL)
		return message_error(
			"%s is not whole pages of a DataFlash chip on an SPI bus; name "
			"a node that 'dffs chip list' shows",
			name);
	if (error)
		return message_error("%s: cannot find it in /sys/class/mtd: %s; mount sysfs", name,
				     strerror(-error));
	return EXIT_OK;
}

int device_refuse_mtd(const char *name)
{
	struct mtd mtd;
	char spi[32];

	if (mtd_index_of(name) < 0)
		return EXIT_OK;
	if (describe(name, &mtd))
		return EXIT_FAILED;
	snprintf(spi, sizeof(spi), "spi%u.%u", mtd.bus, mtd.select);
	message_error(
		"%s belongs to the kernel's mtd_dataflash, through which dffs can only read "
		"the array (mount it with -o ro).\n"
		"For anything else, stop all use of the chip's /dev/mtd nodes, and hand it to "
		"spidev as root:\n"
		"  modprobe spidev\n"
		"  echo spidev >/sys/bus/spi/devices/%s/driver_override\n"
		"  echo %s >/sys/bus/spi/drivers/mtd_dataflash/unbind\n"
		"  echo %s >/sys/bus/spi/drivers/spidev/bind\n"
		"Until the next boot, the DEVICE is then spidev:/dev/spidev%u.%u",
		name, spi, spi, spi, mtd.bus, mtd.select);
	if (mtd.is_partition)
		message_error("spidev reaches the whole chip, and %s is only pages %u to %u; give "
			      "--sectors to mkfs, restore and erase, to spare the rest",
			      name, mtd.first_page, mtd.first_page + mtd.pages - 1);
	return EXIT_FAILED;
}

static bool has_page_size(const struct chip *chip, uint32_t page_size)
{
	return chip->page_size == page_size || chip->binary_page_size == page_size;
}

/* The kernel does not say which chip it is. This is the smallest that holds all its nodes. */
static const struct chip *guess_chip(const struct mtd *mtd)
{
	struct mtd all[MTD_MAX];
	const struct chip *best = NULL, *chip;
	uint32_t pages = mtd->first_page + mtd->pages;

	for (size_t i = mtd_find(all); i--;)
		if (all[i].bus == mtd->bus && all[i].select == mtd->select &&
		    all[i].first_page + all[i].pages > pages)
			pages = all[i].first_page + all[i].pages;
	for (size_t i = 0; (chip = chip_at(i)); i++)
		if (chip->series != CHIP_AT25 && has_page_size(chip, mtd->page_size) &&
		    chip->pages >= pages && (!best || chip->pages < best->pages))
			best = chip;
	return best;
}

static int refuse_reading(const char *name, int error)
{
	if (error == -EACCES)
		return message_error("%s: no permission to read it; run dffs as root, or give the "
				     "node a group with a udev rule",
				     name);
	return message_error("cannot read %s: %s", name, strerror(-error));
}

/* Makes the array `pages` long, and blank from the page `from` on. Frees it on failure. */
static bool extend(uint8_t **array, const struct mtd *mtd, size_t from, size_t pages)
{
	uint8_t *longer = realloc(*array, pages * mtd->page_size);

	if (longer)
		memset(longer + from * mtd->page_size, 0xff, (pages - from) * mtd->page_size);
	else
		free(*array);
	*array = longer;
	return longer;
}

/* A volume knows its chip better than the guess does, but must lie within the node. */
static int believe_volume(const char *name, const struct mtd *mtd, const uint8_t *array,
			  const struct chip **chip)
{
	uint32_t end = mtd->first_page + mtd->pages;
	struct wear_identity volume;

	if (wear_identify(array, (size_t)end * mtd->page_size, &volume))
		return EXIT_OK;

	const struct chip *made_for = chip_by_code(volume.chip_code);

	/* Mounting explains a volume that was made for another chip or page size. */
	if (!made_for || !has_page_size(made_for, mtd->page_size) ||
	    made_for->pages < (*chip)->pages || (!mtd->is_partition && made_for->pages != end))
		return EXIT_OK;
	*chip = made_for;
	if (!mtd->is_partition || (volume.first_page >= mtd->first_page &&
				   (uint64_t)volume.first_page + volume.pages <= end))
		return EXIT_OK;
	return message_error("%s is pages %u to %u, which is only part of a volume in pages %u to "
			     "%u; name a node that has all of them, or hand the chip to spidev",
			     name, mtd->first_page, end - 1, volume.first_page,
			     volume.first_page + volume.pages - 1);
}

/* Leaves in device->image the whole array of `*chip`, blank where the node does not reach. */
static int load(struct device *device, const struct mtd *mtd, const struct chip **chip)
{
	size_t guessed_pages = (*chip)->pages;
	uint8_t *array = NULL;

	if (!extend(&array, mtd, 0, guessed_pages))
		return message_error("out of memory");

	int unsteady =
		mtd_read(device->name, mtd, array + (size_t)mtd->first_page * mtd->page_size);

	if (unsteady < 0 ? refuse_reading(device->name, unsteady)
			 : believe_volume(device->name, mtd, array, chip)) {
		free(array);
		return EXIT_FAILED;
	}
	if (unsteady)
		message_warning("%s: %d of its pages read differently each time, as after a power "
				"cut or with too fast a clock; taking one of the readings",
				device->name, unsteady);
	if (!extend(&array, mtd, guessed_pages, (*chip)->pages) ||
	    image_substitute(&device->image, array, (size_t)(*chip)->pages * mtd->page_size,
			     "a chip that the kernel drives"))
		return message_error("out of memory");
	return EXIT_OK;
}

int device_open_mtd(struct device *device, const struct device_request *request, struct spi *spi)
{
	struct mtd mtd;

	if (!request->read_only)
		return device_refuse_mtd(device->name);
	if (describe(device->name, &mtd))
		return EXIT_FAILED;

	const struct chip *chip = guess_chip(&mtd);

	if (!chip)
		return message_error("%s: no supported chip has %u pages of %u bytes", device->name,
				     mtd.first_page + mtd.pages, mtd.page_size);
	if (load(device, &mtd, &chip))
		return EXIT_FAILED;
	if (image_attach(device->image, chip, mtd.page_size, spi))
		return message_error("out of memory");
	if (mtd.is_partition)
		device->partition = (struct device_partition){mtd.first_page, mtd.pages};
	snprintf(device->description, sizeof(device->description), "mtd_dataflash on spi%u.%u",
		 mtd.bus, mtd.select);
	return EXIT_OK;
}

size_t device_list_mtd(struct device_listing listings[MTD_MAX])
{
	struct mtd all[MTD_MAX];
	size_t count = mtd_find(all);

	for (const struct mtd *mtd = all; mtd < all + count; mtd++, listings++) {
		snprintf(listings->name, sizeof(listings->name), "/dev/mtd%u", mtd->index);
		snprintf(listings->description, sizeof(listings->description),
			 "DataFlash on spi%u.%u, pages %u to %u of %u bytes, read-only: %s",
			 mtd->bus, mtd->select, mtd->first_page, mtd->first_page + mtd->pages - 1,
			 mtd->page_size, mtd->name);
		listings->accessible = !access(listings->name, R_OK);
	}
	return count;
}
