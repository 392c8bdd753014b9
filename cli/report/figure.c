#include "cli/report/figure.h"

#include <inttypes.h>
#include <stdio.h>

struct figure figure_count(uint64_t count)
{
	struct figure figure = {0};
	char digits[21];
	int length = snprintf(digits, sizeof(digits), "%" PRIu64, count);
	char *out = figure.text;

	for (int i = 0; i < length; i++) {
		if (i && (length - i) % 3 == 0)
			*out++ = ',';
		*out++ = digits[i];
	}
	return figure;
}

struct unit {
	const char *name;
	double size;
};

/* Takes the last unit that `value` is at least `least` of. The list ends with a size of 0. */
static struct figure in_units(double value, const struct unit *units, double least)
{
	const struct unit *unit = units;
	struct figure figure;

	while (unit[1].size > 0 && value >= least * unit[1].size)
		unit++;
	value /= unit->size;
	snprintf(figure.text, sizeof(figure.text), "%.*f %s", unit != units && value < 9.95, value,
		 unit->name);
	return figure;
}

struct figure figure_bytes(double bytes)
{
	static const struct unit units[] = {
		{"bytes", 1},
		{"KiB", 0x1p10},
		{"MiB", 0x1p20},
		{"GiB", 0x1p30},
		{"TiB", 0x1p40},
		{"PiB", 0x1p50},
		{0},
	};

	return in_units(bytes, units, 1);
}

struct figure figure_duration(double seconds)
{
	static const struct unit units[] = {
		{"seconds", 1},	 {"minutes", 60},	    {"hours", 3600},
		{"days", 86400}, {"years", 365.25 * 86400}, {0},
	};

	return in_units(seconds, units, 2);
}
