/* Any text is either refused with a reason, or parsed into something that can be opened. */
#include <stdlib.h>
#include <string.h>

#include "cli/device/name.h"

static bool is_sound(const char *text, const struct device_name *name)
{
	const uint8_t bus = FTDI_PIN_SCK | FTDI_PIN_MOSI | FTDI_PIN_MISO | FTDI_PIN_CS;

	if (name->hz && (name->hz < DEVICE_SLOWEST_HZ || name->hz > DEVICE_FASTEST_HZ))
		return false;
	if (name->kind == DEVICE_IMAGE)
		return !strcmp(name->path, text);
	if (name->kind == DEVICE_CH341A)
		return !name->path[0] && !name->filter.bus == !name->filter.address;
	if (name->kind != DEVICE_FTDI)
		return name->path[0] && strstr(text, name->path) &&
		       (name->kind == DEVICE_SERPROG_TCP) == (name->tcp_port != 0);

	/* No pins may select the chip while idle, or drive against it. */
	return name->ftdi_port < 2 && strlen(name->filter.serial) < FTDI_TEXT_SIZE &&
	       (!name->pins.direction || ((name->pins.direction & bus) == (bus & ~FTDI_PIN_MISO) &&
					  name->pins.value & FTDI_PIN_CS));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = calloc(1, size + 1);
	char problem[DEVICE_PROBLEM_SIZE] = "";
	struct device_name name;

	if (!text)
		return 0;
	memcpy(text, data, size);
	if (device_name_parse(text, &name, problem) ? !is_sound(text, &name) : !problem[0])
		abort();
	free(text);
	return 0;
}
