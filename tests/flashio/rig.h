/* A modelled chip with a driver on it, for the tests of the flash layer. */
#ifndef DFFS_TESTS_FLASHIO_RIG_H
#define DFFS_TESTS_FLASHIO_RIG_H

#include <errno.h>
#include <string.h>

#include "flashio/flash.h"
#include "flashio/model/model.h"
#include "tests/runner.h"

#define RIG_RUN 32     /* pages that the scratch can verify at once */
#define RIG_CHIPS 15   /* rows of the chip table */
#define RIG_SHEETED 5  /* the first rows, which have a whole datasheet */
#define RIG_MS 1000000 /* nanoseconds */

struct rig {
	struct model model;
	struct spi spi;
	struct flash flash;
	uint8_t scratch[RIG_RUN * MODEL_MAX_PAGE_SIZE];
	uint8_t data[RIG_RUN * MODEL_MAX_PAGE_SIZE]; /* random, to be programmed */
};

/* Each test runs in a process of its own, so there is one rig. */
extern struct rig rig;

/* A blank chip, not yet opened. A `page_size` of 0 is the size as shipped. */
void rig_make(const char *name, uint32_t page_size);
int rig_open(void);
/* Makes and opens a chip, and zeroes its counters once it is past its first write. */
void rig_start(const char *name);

uint8_t *rig_page(uint32_t page);
bool rig_is_blank(uint32_t page, uint32_t count);

/* Talks to the model with no driver: sends the bytes, then reads `size` into `in`. */
void rig_talk(const uint8_t *bytes, size_t count, uint8_t *in, size_t size);

#define BYTES(...) (const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})
#define SEND(...) rig_talk(BYTES(__VA_ARGS__), NULL, 0)
/* Sends, and lets the operation end. */
#define RUN(...) (SEND(__VA_ARGS__), model_finish(&rig.model))

#define assert_ok(call) ck_assert_int_eq(call, 0)
#define assert_no_breach() ck_assert_msg(!rig.model.breaches, "%s", rig.model.first_breach)

#endif
