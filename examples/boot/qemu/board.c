/*
 * A board for QEMU's mps2-an386, a Cortex-M4. Its SPI device is the chip model, loaded from an
 * image on the host. Programs run from RAM.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "examples/boot/board.h"
#include "flashio/model/model.h"

#define CHIP "AT45DB041D"
#define PAGES 2048
#define PAGE_SIZE 264
#define SPI_HZ 8000000
#define PROGRAM_AT ((uint8_t *)0x20100000) /* as in the Makefile */

void jump_to(const void *vectors);

static struct model model;

int board_transfer(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		   size_t out_size, uint8_t *in, size_t in_size)
{
	(void)context;
	model_select(&model);
	model_exchange(&model, command, NULL, command_size);
	model_exchange(&model, out, NULL, out_size);
	model_exchange(&model, NULL, in, in_size);
	model_deselect(&model);
	return model.breaches != 0;
}

void board_delay(void *context, uint32_t microseconds)
{
	(void)context;
	model_advance(&model, microseconds * UINT64_C(1000));
}

void board_store(uint32_t offset, const void *data, uint32_t size)
{
	memcpy(PROGRAM_AT + offset, data, size);
}

void board_start(const char *path)
{
	printf("loader: starting %s after %u ms\n", path, (unsigned)(model.now_ns / 1000000));
	fflush(stdout);
	jump_to(PROGRAM_AT);
}

void board_report(const char *path, int error)
{
	if (error)
		printf("loader: %s gives error %d\n", path, error);
	else
		printf("loader: %s has not the size of a program\n", path);
}

int main(int argc, char **argv)
{
	static uint8_t array[PAGES * PAGE_SIZE];
	static struct model_page pages[PAGES];
	FILE *image = argc == 2 ? fopen(argv[1], "rb") : NULL;

	if (!image || fread(array, sizeof(array), 1, image) != 1 || fgetc(image) != EOF ||
	    model_init(&model, CHIP, PAGE_SIZE, array, pages)) {
		fputs("usage: loader.elf IMAGE, of an " CHIP " with 264-byte pages\n", stderr);
		return EXIT_FAILURE;
	}
	fclose(image);
	model_set_speed(&model, SPI_HZ);
	model_power_on(&model);
	loader_run();
	puts("loader: nothing to start");
	return EXIT_FAILURE;
}
