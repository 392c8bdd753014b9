#include "flashio/model/part.h"

#include <string.h>

/* clang-format off */
static const struct model_sheet sheet_041 = {
	.us = {[T_P] = {7000, 14000}, [T_EP] = {10000, 20000}, [T_XFR] = {120, 250}},
	.power_to_select_us = 20000, .power_to_write_us = 20000, .max_mhz = 5,
	.select_ns = 350, .output_ns = 120,
};

static const struct model_sheet sheet_021d = {
	.us = {[T_P] = {2000, 4000}, [T_EP] = {14000, 35000}, [T_PE] = {13000, 32000},
	       [T_BE] = {15000, 35000}, [T_SE] = {800000, 2500000}, [T_CE] = {3600000, 6000000},
	       [T_XFR] = {200, 200}, [T_OTPP] = {2000, 4000}},
	.power_to_select_us = 1000, .power_to_write_us = 20000, .resume_us = 35,
	.max_mhz = 66, .slow_mhz = 33,
};

/* The longest sector erase is that of the sheet before 2010. */
static const struct model_sheet sheet_041d = {
	.us = {[T_P] = {2000, 4000}, [T_EP] = {14000, 35000}, [T_PE] = {13000, 32000},
	       [T_BE] = {30000, 75000}, [T_SE] = {700000, 5000000}, [T_CE] = {5000000, 12000000},
	       [T_XFR] = {200, 200}, [T_OTPP] = {2000, 4000}},
	.power_to_select_us = 70, .power_to_write_us = 20000, .resume_us = 35,
	.max_mhz = 66, .slow_mhz = 33,
};

/* Its sheet gives no time for Chip Erase; this is that of sixteen sectors. */
static const struct model_sheet sheet_161d = {
	.us = {[T_P] = {3000, 6000}, [T_EP] = {17000, 40000}, [T_PE] = {15000, 35000},
	       [T_BE] = {45000, 100000}, [T_SE] = {1600000, 5000000}, [T_CE] = {25600000, 80000000},
	       [T_XFR] = {200, 200}, [T_OTPP] = {3000, 6000}},
	.power_to_select_us = 70, .power_to_write_us = 20000, .resume_us = 35,
	.max_mhz = 66, .slow_mhz = 33,
	.chip_erase_erratum = true,
};

/* The next three have the typical times for 2.3 V and up, and the limits for the lowest supply. */
static const struct model_sheet sheet_041e = {
	.us = {[T_P] = {1500, 3000}, [T_EP] = {15000, 25000}, [T_PE] = {12000, 25000},
	       [T_BE] = {30000, 35000}, [T_SE] = {700000, 1100000}, [T_CE] = {5000000, 17000000},
	       [T_XFR] = {100, 100}, [T_OTPP] = {200, 500}},
	.power_to_select_us = 70, .power_to_write_us = 3000, .resume_us = 35,
	.ultra_deep_exit_us = 240, .max_mhz = 70, .slow_mhz = 40,
};

static const struct model_sheet sheet_081e = {
	.us = {[T_P] = {2000, 4000}, [T_EP] = {15000, 55000}, [T_PE] = {12000, 50000},
	       [T_BE] = {30000, 75000}, [T_SE] = {700000, 1300000}, [T_CE] = {10000000, 20000000},
	       [T_XFR] = {200, 200}, [T_OTPP] = {200, 500}},
	.power_to_select_us = 70, .power_to_write_us = 3000, .resume_us = 35,
	.ultra_deep_exit_us = 100, .max_mhz = 85, .slow_mhz = 50,
};

static const struct model_sheet sheet_641e = {
	.us = {[T_P] = {1500, 5000}, [T_EP] = {8000, 35000}, [T_PE] = {7000, 35000},
	       [T_BE] = {25000, 50000}, [T_SE] = {2500000, 6500000}, [T_CE] = {80000000, 208000000},
	       [T_XFR] = {180, 180}, [T_OTPP] = {200, 500}},
	.power_to_select_us = 70, .power_to_write_us = 3000, .resume_us = 35,
	.ultra_deep_exit_us = 100, .max_mhz = 50, .slow_mhz = 40,
};

/* The 161D's, but for the one time that was captured from a real AT45DB161E. */
static const struct model_sheet sheet_161e = {
	.us = {[T_P] = {3000, 6000}, [T_EP] = {9970, 40000}, [T_PE] = {15000, 35000},
	       [T_BE] = {45000, 100000}, [T_SE] = {1600000, 5000000}, [T_CE] = {25600000, 80000000},
	       [T_XFR] = {200, 200}, [T_OTPP] = {3000, 6000}},
	.power_to_select_us = 70, .power_to_write_us = 20000, .resume_us = 35,
	.max_mhz = 66, .slow_mhz = 33,
};

static const struct model_sheet sheet_25df021a = {
	.us = {[T_P] = {1250, 2500}, [T_PE] = {6000, 20000}, [T_BE] = {40000, 60000},
	       [T_BE_32K] = {250000, 500000}, [T_SE] = {500000, 1000000},
	       [T_CE] = {2000000, 4000000}, [T_OTPP] = {400, 950}},
	.power_to_select_us = 70, .power_to_write_us = 3000, .resume_us = 8,
	.ultra_deep_exit_us = 70, .max_mhz = 104, .slow_mhz = 33,
};

/* A part with no sheet of its own borrows that of one with pages of a like size. */
static const struct model_part parts[] = {
	/* name        generation      ID       density buffers blocks sectors bits limit */
	{"AT45DB041",  MODEL_ORIGINAL, {0},          0x6, 2,  256,  1,  8, 10000, &sheet_041},
	{"AT45DB021D", MODEL_D,        {0x23, 0x00}, 0x5, 1,  128,  8,  8, 10000, &sheet_021d},
	{"AT45DB041D", MODEL_D,        {0x24, 0x00}, 0x7, 2,  256,  8,  8, 20000, &sheet_041d},
	{"AT45DB161D", MODEL_D,        {0x26, 0x00}, 0xb, 2,  512, 16,  9, 10000, &sheet_161d},
	{"AT25DF021A", MODEL_NOR,      {0x43, 0x01}, 0x0, 0,  128,  4,  8,     0, &sheet_25df021a},
	{"AT45DB011D", MODEL_D,        {0x22, 0x00}, 0x3, 1,   64,  4,  8, 10000, &sheet_041d},
	{"AT45DB081D", MODEL_D,        {0x25, 0x00}, 0x9, 2,  512, 16,  8, 10000, &sheet_041d},
	{"AT45DB321D", MODEL_D,        {0x27, 0x01}, 0xd, 2, 1024, 64,  9, 10000, &sheet_161d},
	{"AT45DB642D", MODEL_D,        {0x28, 0x00}, 0xf, 2, 1024, 32, 10, 10000, &sheet_161d},
	{"AT45DB021E", MODEL_E,        {0x23, 0x00}, 0x5, 1,  128,  8,  8, 10000, &sheet_041d},
	{"AT45DB041E", MODEL_E,        {0x24, 0x00}, 0x7, 2,  256,  8,  8, 50000, &sheet_041e},
	{"AT45DB081E", MODEL_E,        {0x25, 0x00}, 0x9, 2,  512, 16,  8, 50000, &sheet_081e},
	{"AT45DB161E", MODEL_E,        {0x26, 0x00}, 0xb, 2,  512, 16,  9, 10000, &sheet_161e},
	{"AT45DB321E", MODEL_E,        {0x27, 0x01}, 0xd, 2, 1024, 64,  9, 10000, &sheet_161d},
	{"AT45DB641E", MODEL_E,        {0x28, 0x00}, 0xf, 2, 4096, 32,  8, 50000, &sheet_641e},
	{"AT25PE20",   MODEL_E,        {0x23, 0x00}, 0x5, 1,  128,  8,  8, 10000, &sheet_041d},
	{"AT25PE40",   MODEL_E,        {0x24, 0x00}, 0x7, 2,  256,  8,  8, 10000, &sheet_041d},
	{"AT25PE80",   MODEL_E,        {0x25, 0x00}, 0x9, 2,  512, 16,  8, 10000, &sheet_041d},
	{"AT25PE16",   MODEL_E,        {0x26, 0x00}, 0xb, 2,  512, 16,  9, 10000, &sheet_161d},
	/* It has no driver, and is here to be refused by name. */
	{"AT45DB161B", MODEL_ORIGINAL, {0},          0xb, 2,  512,  1,  9, 10000, &sheet_041},
};
/* clang-format on */

const struct model_part *model_find_part(const char *name)
{
	for (size_t i = 0; i < sizeof(parts) / sizeof(parts[0]); i++)
		if (strcmp(parts[i].name, name) == 0)
			return &parts[i];
	return NULL;
}

bool model_part_is_at25pe(const struct model_part *part)
{
	return strncmp(part->name, "AT25PE", strlen("AT25PE")) == 0;
}

uint32_t model_part_page_size(const struct model_part *part, bool binary)
{
	uint32_t size = 1U << part->binary_page_bits;

	if (part->generation == MODEL_NOR)
		return size;
	return binary && part->generation != MODEL_ORIGINAL ? size : size + size / 32;
}
