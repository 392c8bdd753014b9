/* What the boot loader needs of a board. qemu/board.c has one whose chip is modelled. */
#ifndef BOOT_BOARD_H
#define BOOT_BOARD_H

#include "dffs_boot.h"

#define BOARD_PROGRAM_MAX (256 * 1024)

/* The port of the reader: see struct dffs_boot_config. */
int board_transfer(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		   size_t out_size, uint8_t *in, size_t in_size);
void board_delay(void *context, uint32_t microseconds);

/* Puts part of the program where it runs: in RAM, or in the processor's own flash. */
void board_store(uint32_t offset, const void *data, uint32_t size);

/* Starts the program that was stored, and does not return. */
void board_start(const char *path);

/* That program cannot be used. `error` is a DFFS_BOOT_ERR_ code, or 0 if its size is wrong. */
void board_report(const char *path, int error);

/* What the board runs at power-up. It returns only if there is nothing to start. */
void loader_run(void);

#endif
