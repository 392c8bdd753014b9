#include "cli/chip/attached.h"

#include <errno.h>

#include "cli/message.h"

int chip_open_attached(struct device *device, const char *name)
{
	if (device_refuse_mtd(name))
		return EXIT_FAILED;
	if (device_is_image(name))
		return message_error("%s: an image has only the array, and no registers to read or "
				     "set; name an attached chip, such as 'ftdi'",
				     name);
	if (device_open(device, name, &(struct device_request){.read_only = true}))
		return EXIT_FAILED;
	/* Registers are small, and some can be written only once. */
	if (device->flash.hz > FLASH_PROBE_HZ)
		flash_set_speed(&device->flash, FLASH_PROBE_HZ);
	return EXIT_OK;
}

int chip_error(const struct device *device, const char *doing, const char *feature, int error)
{
	if (error == -ENOTSUP)
		return message_error("%s: the %s has no %s", device->name, device->flash.chip->name,
				     feature);
	if (error == -EMSGSIZE)
		return message_error(
			"%s: cannot %s: that takes a longer transfer than this adapter "
			"can make; use another adapter",
			device->name, doing);
	return device_error(device, doing, error);
}
