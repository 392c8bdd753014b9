/*
 * A board for QEMU's mps2-an386, a Cortex-M4. Its SPI device is the chip model, loaded
 * from an image on the host, and its power fails at random.
 *
 * The logger has a stack of its own, and whatever it asks of the board runs on another,
 * so the depth that is reported is the logger's and the library's alone.
 */
#include <inttypes.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "examples/logger/board.h"
#include "flashio/model/model.h"

#define CHIP "AT45DB041D"
#define PAGES 2048
#define PAGE_SIZE 264
#define SPI_HZ 20000000
#define EPOCH 1700000000
#define STACK_WORDS 2048
#define PAINT 0xa5

void call_on_stack(void (*function)(void *), void *argument, void *top);

static uint8_t array[PAGES * PAGE_SIZE];
static struct model_page pages[PAGES];
static struct model model;
static uint64_t logger_stack[STACK_WORDS], board_stack[STACK_WORDS];
static jmp_buf power_failed;

static struct {
	uint32_t readings; /* to take in all */
	uint32_t cut_interval;
	uint32_t sampled, saved;
	uint32_t memory_peak;
	uint32_t troubles;
	bool out_of_order;
} run;

static void exchange(void *argument)
{
	const struct spi_transfer *transfer = argument;

	model_select(&model);
	model_exchange(&model, transfer->command, NULL, transfer->command_size);
	model_exchange(&model, transfer->out, NULL, transfer->out_size);
	model_exchange(&model, NULL, transfer->in, transfer->in_size);
	model_deselect(&model);
	if (!model.powered)
		longjmp(power_failed, 1);
}

static void pass_time(void *microseconds)
{
	model_advance(&model, *(uint32_t *)microseconds * UINT64_C(1000));
	if (!model.powered)
		longjmp(power_failed, 1);
}

int board_transfer(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		   size_t out_size, uint8_t *in, size_t in_size)
{
	struct spi_transfer transfer = {command, command_size, out, out_size, NULL, in_size, 0};

	(void)context;
	transfer.in = in;
	call_on_stack(exchange, &transfer, board_stack + STACK_WORDS);
	return 0;
}

void board_delay(void *context, uint32_t microseconds)
{
	(void)context;
	call_on_stack(pass_time, &microseconds, board_stack + STACK_WORDS);
}

/* A reading a second. */
int64_t board_now(void *context)
{
	(void)context;
	return EPOCH + run.sampled;
}

bool board_sample(uint32_t number, uint16_t *value)
{
	/* After a cut, the reading that was being saved may be there or not. Nothing else. */
	if (run.sampled && (number <= run.saved || number > run.sampled + 1))
		run.out_of_order = true;
	if (run.out_of_order || (number > run.readings && !run.cut_interval))
		return false;
	run.sampled = number;
	*value = (uint16_t)(number * 7919);
	return true;
}

void board_saved(uint32_t number, const struct dffs_usage *usage)
{
	run.saved = number;
	/* The host is to get the chip as a dead board leaves it. */
	if (number >= run.readings && run.cut_interval)
		model.faults.cut_at_operation = 1;
	if (usage->memory_peak > run.memory_peak)
		run.memory_peak = usage->memory_peak;
}

void board_report(const struct dffs_health *health)
{
	run.troubles |= health->troubles;
}

static void start_logger(void *result)
{
	*(int *)result = logger_run();
}

/* Returns false if the power failed before the logger ended. */
static bool power_up(int *result)
{
	model_power_on(&model);
	if (setjmp(power_failed))
		return false;
	call_on_stack(start_logger, result, logger_stack + STACK_WORDS);
	return true;
}

/* One cut in four comes almost at once, to catch the recovery from the last. */
static void plan_cut(void)
{
	uint32_t within = rand() % 4 ? 2 * run.cut_interval : 8;

	model.faults.tear = (enum model_tear)(rand() % MODEL_TEAR_STYLES);
	model.faults.cut_at_operation = run.cut_interval ? 1 + (uint32_t)rand() % within : 0;
}

static bool move_image(const char *path, bool save)
{
	FILE *file = fopen(path, save ? "r+b" : "rb");

	if (!file)
		return false;

	bool whole = save ? fwrite(array, sizeof(array), 1, file) == 1
			  : fread(array, sizeof(array), 1, file) == 1 && fgetc(file) == EOF;

	return fclose(file) == 0 && whole;
}

static void report(void)
{
	const uint8_t *deepest = (const uint8_t *)logger_stack;
	uint32_t busiest = 0;

	for (uint32_t sector = 0; sector < PAGES / model_sector_pages(&model); sector++)
		if (model_sector_count(&model, sector) > busiest)
			busiest = model_sector_count(&model, sector);
	while (*deepest == PAINT)
		deepest++;
	printf("synced %" PRIu32 "\n", run.saved);
	printf("cuts %" PRIu32 "\n", (uint32_t)model.counters.cuts);
	printf("rewrites %" PRIu32 "\n", (uint32_t)model.counters.rewritten);
	printf("oldest_page %" PRIu32 "\n", model_oldest_ever(&model));
	printf("busiest_sector %" PRIu32 "\n", busiest);
	printf("rewrite_limit %" PRIu32 "\n", model_rewrite_limit(&model));
	printf("troubles %" PRIu32 "\n", run.troubles);
	printf("memory_peak %" PRIu32 "\n", run.memory_peak);
	printf("stack_peak %d\n", (int)((const uint8_t *)(logger_stack + STACK_WORDS) - deepest));
}

static int fail(const char *what, const char *detail)
{
	fprintf(stderr, "logger: %s%s\n", what, detail);
	return EXIT_FAILURE;
}

int main(int argc, char **argv)
{
	int error = 0;

	if (argc != 5)
		return fail("usage: logger.elf IMAGE LAST_READING OPERATIONS_PER_CUT SEED", "");
	if (!move_image(argv[1], false) || model_init(&model, CHIP, PAGE_SIZE, array, pages))
		return fail("cannot read an image of an " CHIP " with 264-byte pages: ", argv[1]);
	run.readings = (uint32_t)strtoul(argv[2], NULL, 10);
	run.cut_interval = (uint32_t)strtoul(argv[3], NULL, 10);
	model.random = strtoul(argv[4], NULL, 10);
	srand((unsigned)model.random);
	model_set_speed(&model, SPI_HZ);
	memset(logger_stack, PAINT, sizeof(logger_stack));

	do
		plan_cut();
	while (!power_up(&error) && run.saved < run.readings);

	report();
	if (!move_image(argv[1], true))
		return fail("cannot write ", argv[1]);
	if (error)
		return fail("gave up: ", dffs_error_text(error));
	if (run.out_of_order)
		return fail("a synced reading was lost", "");
	return model.breaches ? fail("the datasheet was breached: ", model.first_breach) : 0;
}
