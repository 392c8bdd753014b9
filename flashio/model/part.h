/* What the datasheets say of each part. */
#ifndef DFFS_FLASHIO_MODEL_PART_H
#define DFFS_FLASHIO_MODEL_PART_H

#include <stdbool.h>
#include <stdint.h>

/* One bit each, so that a command can list the generations that know it. */
enum model_generation { MODEL_ORIGINAL = 1, MODEL_D = 2, MODEL_E = 4, MODEL_NOR = 8 };

/* The sheets' names for their times. */
enum model_time { T_P, T_EP, T_PE, T_BE, T_BE_32K, T_SE, T_CE, T_XFR, T_OTPP, MODEL_TIMES };

struct model_sheet {
	uint32_t us[MODEL_TIMES][2]; /* typical, maximum */
	uint32_t power_to_select_us;
	uint32_t power_to_write_us;
	uint32_t resume_us;
	uint32_t ultra_deep_exit_us;
	uint32_t max_mhz;
	uint32_t slow_mhz;	       /* for the reads that have no dummy byte */
	uint32_t select_ns, output_ns; /* 0 where no adapter is quick enough to matter */
	bool chip_erase_erratum;
};

struct model_part {
	const char *name;
	enum model_generation generation;
	uint8_t device_id[2];
	uint8_t density; /* status bits 5 to 2 */
	uint8_t buffers;
	uint32_t blocks; /* of eight pages */
	uint32_t sectors;
	uint32_t binary_page_bits;
	uint32_t rewrite_limit;
	const struct model_sheet *sheet;
};

const struct model_part *model_find_part(const char *name);

/* An AT25PE is an E part that has no lockdown, and cannot program its security register. */
bool model_part_is_at25pe(const struct model_part *part);

/* The bytes in a page. DataFlash pages have 8 more for every 256. */
uint32_t model_part_page_size(const struct model_part *part, bool binary);

#endif
