/*
 * A modelled chip with everything that the core needs to run on it, in one process.
 * Between mounts, change `config` freely; `model` and `heap` at any time.
 */
#ifndef DFFS_TESTS_SUPPORT_RIG_H
#define DFFS_TESTS_SUPPORT_RIG_H

#include "flashio/model/model.h"
#include "fs/fs.h"
#include "tests/support/dice.h"
#include "tests/support/heap.h"

#define RIG_SEGMENT_PAGES 32U
#define RIG_FINDINGS_KEPT 256U

/* The five chips that have a datasheet, smallest first. */
extern const char *const rig_chips[5];

enum rig_style {
	RIG_HOST,     /* as the daemon: libdeflate, the whole volume cached, long runs */
	RIG_FIRMWARE, /* no codec, two pages of cache, runs of one page, a small scratch */
};

struct rig {
	struct model model;
	struct flash flash;
	struct fs_config config;
	struct heap heap;
	struct fs *fs; /* NULL unless mounted */
	enum rig_style style;
	struct fs_time now; /* the core's clock, which moves only when a test moves it */

	/* Since the last rig_mount() or rig_check(). */
	struct fs_finding findings[RIG_FINDINGS_KEPT];
	size_t finding_count; /* may be more than were kept */

	/* Optional. Sees each batch before the chip does. */
	void (*tap)(void *context, const struct spi_transfer *transfers, size_t count);
	void *tap_context;

	uint8_t *scratch;
};

/* A blank chip, powered and opened. A `page_size` of 0 means the size as shipped. */
struct rig *rig_new(const char *name, uint32_t page_size, enum rig_style style);

/* Gives an unmounted rig the settings of that style, and the heap. Follow it with a power cycle. */
void rig_set_style(struct rig *rig, enum rig_style style);

/* The same chip as it is now, with the same settings; not mounted, and with no tap. */
struct rig *rig_clone(const struct rig *rig);

/* Abandons any mount. Aborts if the core leaked memory or breached the datasheet. */
void rig_free(struct rig *rig);

/* These return what their fs_ counterparts do. A NULL `format` asks for the defaults. */
int rig_format(struct rig *rig, const struct fs_format *format);
int rig_mount(struct rig *rig);
int rig_unmount(struct rig *rig);
int rig_check(struct rig *rig, bool repair);

/* Drops any mount without touching the chip. Aborts if the core leaked memory. */
void rig_abandon(struct rig *rig);

/* Unmounts and mounts again, or aborts. */
void rig_remount(struct rig *rig);

/* Abandons any mount, cuts the power if it is on, disarms cuts, and opens the chip again. */
void rig_power_cycle(struct rig *rig);

struct fs_info rig_info(struct rig *rig);
uint32_t rig_retired_segments(struct rig *rig);
uint8_t *rig_page(const struct rig *rig, uint32_t page);
size_t rig_array_size(const struct rig *rig);

/* Flips one stored bit other than number `but`, and returns its number. */
uint32_t rig_flip_bit(struct rig *rig, uint32_t page, struct dice *dice, uint32_t but);

enum rig_ruin { RIG_RUIN_RANDOM, RIG_RUIN_ZEROS, RIG_RUIN_BLANK, RIG_RUIN_TWO_BITS, RIG_RUINS };

void rig_ruin_page(struct rig *rig, uint32_t page, enum rig_ruin ruin, struct dice *dice);

#endif
