/* What the logger needs of a board. qemu/board.c has one whose chip is modelled. */
#ifndef LOGGER_BOARD_H
#define LOGGER_BOARD_H

#include <stdbool.h>

#include "dffs.h"

/* The port of dffs: see struct dffs_config. */
int board_transfer(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		   size_t out_size, uint8_t *in, size_t in_size);
void board_delay(void *context, uint32_t microseconds);
int64_t board_now(void *context);

/* Waits for reading `number`. Returns false when it is time to shut down. */
bool board_sample(uint32_t number, uint16_t *value);

/* Reading `number` is durable: a board might blink, or tell whoever sent it. */
void board_saved(uint32_t number, const struct dffs_usage *usage);

/* The logger is stopping or starting over: a board might send this home. */
void board_report(const struct dffs_health *health);

/* What the board runs at power-up. Returns 0 after shutting down, or a DFFS_ERR_ code. */
int logger_run(void);

#endif
