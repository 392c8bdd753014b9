#include "cli/device/name.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "cli/message.h"

#define USB_KINDS (1U << DEVICE_FTDI | 1U << DEVICE_CH341A | 1U << DEVICE_CH347)

PRINTF_LIKE(2) static bool refuse(char *problem, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(problem, DEVICE_PROBLEM_SIZE, format, arguments);
	va_end(arguments);
	return false;
}

/* Reads a number that ends at the character `end`. Returns what follows that, or NULL. */
static const char *read_number(const char *text, int base, char end, uint32_t highest,
			       uint32_t *number)
{
	char *rest;

	if (!text || !isxdigit((unsigned char)*text))
		return NULL;

	unsigned long long value = strtoull(text, &rest, base);

	if (rest == text || *rest != end || value > highest)
		return NULL;
	*number = (uint32_t)value;
	return end ? rest + 1 : rest;
}

static bool read_pair(const char *text, int base, char separator, uint32_t highest,
		      uint32_t pair[2])
{
	text = read_number(text, base, separator, highest, &pair[0]);
	return read_number(text, base, '\0', highest, &pair[1]);
}

static bool take_speed(const char *value, struct device_name *name)
{
	char *unit;
	double hz = strtod(value, &unit);

	if (unit != value + strspn(value, "0123456789."))
		return false;
	if (*unit && strchr("kKmM", *unit))
		hz *= tolower((unsigned char)*unit++) == 'k' ? 1e3 : 1e6;
	if ((*unit && strcasecmp(unit, "Hz") != 0) || hz < DEVICE_SLOWEST_HZ ||
	    hz > DEVICE_FASTEST_HZ)
		return false;
	name->hz = (uint32_t)(hz + 0.25);
	return true;
}

static bool take_type(const char *value, struct device_name *name)
{
	name->filter.type = ftdi_type_by_name(value);
	return name->filter.type;
}

static bool take_port(const char *value, struct device_name *name)
{
	name->ftdi_port = !strcasecmp(value, "B");
	return name->ftdi_port || !strcasecmp(value, "A");
}

static bool take_serial(const char *value, struct device_name *name)
{
	int length = snprintf(name->filter.serial, FTDI_TEXT_SIZE, "%s", value);

	return length > 0 && length < FTDI_TEXT_SIZE;
}

static bool take_id(const char *value, struct device_name *name)
{
	uint32_t id[2];

	if (!read_pair(value, 16, ':', UINT16_MAX, id))
		return false;
	name->filter.vendor = (uint16_t)id[0];
	name->filter.product = (uint16_t)id[1];
	return id[0];
}

static bool take_usb(const char *value, struct device_name *name)
{
	uint32_t place[2];

	if (!read_pair(value, 10, ':', UINT8_MAX, place))
		return false;
	name->filter.bus = (uint8_t)place[0];
	name->filter.address = (uint8_t)place[1];
	return place[0] && place[1];
}

static bool take_pins(const char *value, struct device_name *name)
{
	const uint32_t outputs = FTDI_PIN_SCK | FTDI_PIN_MOSI | FTDI_PIN_CS;
	uint32_t pins[2];

	if (ftdi_pins_by_name(value, &name->pins))
		return true;
	if (!read_pair(value, 16, '/', UINT8_MAX, pins))
		return false;
	name->pins = (struct ftdi_pins){(uint8_t)pins[0], (uint8_t)pins[1]};
	return (pins[0] & (FTDI_PIN_SCK | FTDI_PIN_CS)) == FTDI_PIN_CS &&
	       (pins[1] & (outputs | FTDI_PIN_MISO)) == outputs;
}

static bool take_baud(const char *value, struct device_name *name)
{
	return read_number(value, 10, '\0', UINT32_MAX, &name->baud) && name->baud;
}

static const struct setting {
	const char *key;
	unsigned kinds; /* a bit for each enum device_kind that has it */
	bool (*take)(const char *value, struct device_name *name);
	const char *expected;
} settings[] = {
	{"type", 1U << DEVICE_FTDI, take_type,
	 "232h, 2232h, 4232h, 2232d, or an HP or HA part such as 4232ha"},
	{"port", 1U << DEVICE_FTDI, take_port, "A or B; no other port can do SPI"},
	{"serial", 1U << DEVICE_FTDI, take_serial, "a serial number from 'dffs chip list'"},
	{"id", 1U << DEVICE_FTDI, take_id, "VID:PID in hex, such as 0403:6014"},
	{"usb", USB_KINDS, take_usb, "BUS:ADDRESS as lsusb shows them, such as 1:4"},
	{"pins", 1U << DEVICE_FTDI, take_pins,
	 "ftdi, tumpa, jtagkey, busblaster, olimex, or VALUE/DIRECTION in hex such as 08/1b, "
	 "with SCK a low output, MOSI an output, MISO an input and CS a high output"},
	{"baud", 1U << DEVICE_SERPROG_SERIAL, take_baud, "a rate such as 115200"},
	{"speed", ~0U, take_speed, "a clock from 10k to 200M, such as 500k or 7.5M"},
	{0},
};

static bool applies(const struct setting *setting, enum device_kind kind)
{
	return setting->kinds >> kind & 1;
}

static bool refuse_key(const char *key, enum device_kind kind, char *problem)
{
	char keys[DEVICE_PROBLEM_SIZE] = "";
	char *end = keys;

	for (const struct setting *setting = settings; setting->key; setting++)
		if (applies(setting, kind))
			end = stpcpy(stpcpy(end, end == keys ? "" : ", "), setting->key);
	return refuse(problem, "unknown option '%.40s'; this device takes %s", key, keys);
}

/* Cuts up `list`, which may be NULL. */
static bool take_settings(char *list, struct device_name *name, char *problem)
{
	unsigned seen = 0;

	while (list && *list) {
		char *value = strsep(&list, ",");
		const char *key = strsep(&value, "=");
		const struct setting *setting = settings;

		while (setting->key &&
		       (strcasecmp(key, setting->key) != 0 || !applies(setting, name->kind)))
			setting++;
		if (!setting->key)
			return refuse_key(key, name->kind, problem);
		if (seen >> (setting - settings) & 1)
			return refuse(problem, "%s is given twice", setting->key);
		seen |= 1U << (setting - settings);
		if (!value || !setting->take(value, name))
			return refuse(problem, "%s must be %s", setting->key, setting->expected);
	}
	return true;
}

/* HOST:PORT, with brackets around an IPv6 address. */
static bool take_address(char *address, struct device_name *name)
{
	char *colon = strrchr(address, ':');
	uint32_t port;

	if (!colon || !read_number(colon + 1, 10, '\0', UINT16_MAX, &port))
		return false;
	if (*address == '[' && colon[-1] == ']') {
		address++;
		colon--;
	} else if (colon != strchr(address, ':')) {
		return false;
	}
	*colon = '\0';
	stpcpy(name->path, address);
	name->tcp_port = (uint16_t)port;
	return *address && port;
}

/* Takes the path or address from the front of `*rest`. */
static bool take_place(char **rest, struct device_name *name, char *problem)
{
	char *place = *rest ? strsep(rest, ",") : "";
	bool plausible = *place && !strchr(place, '=');

	if (name->kind == DEVICE_SPIDEV) {
		stpcpy(name->path, place);
		return plausible || refuse(problem, "name the node, as in spidev:/dev/spidev0.0");
	}
	if (plausible && strchr(place, '/')) {
		stpcpy(name->path, place);
		return true;
	}
	name->kind = DEVICE_SERPROG_TCP;
	return (plausible && take_address(place, name)) ||
	       refuse(problem, "name the programmer, as in serprog:/dev/ttyACM0 or "
			       "serprog:HOST:PORT");
}

static const struct scheme {
	const char *word;
	enum device_kind kind;
} schemes[] = {
	{"ftdi", DEVICE_FTDI},	   {"ch341a", DEVICE_CH341A},	       {"ch347", DEVICE_CH347},
	{"spidev", DEVICE_SPIDEV}, {"serprog", DEVICE_SERPROG_SERIAL}, {0},
};

/* NULL unless `word` is what flashrom calls a programmer for SPI chips. */
static const char *advice_for(const char *word)
{
	static const char *const ours[][2] = {
		{"ft2232_spi", "here it is ftdi"},
		{"ch341a_spi", "here it is ch341a"},
		{"ch347_spi", "here it is ch347"},
		{"linux_mtd", "here it is /dev/mtd0"},
		{"linux_spi", "here it is spidev:/dev/spidev0.0"},
	};
	static const char *const others[] = {
		"buspirate_spi", "dediprog",	     "developerbox",	 "digilent_spi",
		"dirtyjtag_spi", "jlink_spi",	     "mediatek_i2c_spi", "mstarddc_spi",
		"ni845x_spi",	 "nicintel_spi",     "ogp_spi",		 "pickit2_spi",
		"pony_spi",	 "raiden_debug_spi", "rayer_spi",	 "realtek_mst_i2c_spi",
		"stlinkv3_spi",	 "usbblaster_spi",
	};

	for (size_t i = 0; i < sizeof(ours) / sizeof(ours[0]); i++)
		if (!strcasecmp(word, ours[i][0]))
			return ours[i][1];
	for (size_t i = 0; i < sizeof(others) / sizeof(others[0]); i++)
		if (!strcasecmp(word, others[i]))
			return "dffs cannot drive that programmer (it has ftdi, ch341a, ch347, "
			       "spidev and serprog), but it can work on a dump that flashrom "
			       "makes with it";
	return NULL;
}

bool device_name_parse(const char *text, struct device_name *name,
		       char problem[DEVICE_PROBLEM_SIZE])
{
	char copy[DEVICE_NAME_SIZE];
	char *rest = copy;
	const struct scheme *scheme = schemes;

	memset(name, 0, sizeof(*name));
	if (!*text)
		return refuse(problem, "the device's name is empty");
	if (strlen(text) >= sizeof(copy))
		return refuse(problem, "the name is longer than %d bytes", DEVICE_NAME_SIZE - 1);
	stpcpy(copy, text);

	const char *word = strsep(&rest, ":,");

	while (scheme->word && strcasecmp(word, scheme->word) != 0)
		scheme++;
	if (!scheme->word) {
		stpcpy(name->path, text);
		name->advice = advice_for(word);
		return true;
	}
	name->kind = scheme->kind;
	if (text[strlen(word)] == ',')
		return refuse(problem, "a colon follows '%s', not a comma", word);
	if (!(USB_KINDS >> name->kind & 1) && !take_place(&rest, name, problem))
		return false;
	return take_settings(rest, name, problem);
}
