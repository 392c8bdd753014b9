/*
 * The driver's look at the status straight after a command marks where an operation
 * starts. The batch is split there, and closely spaced status reads are put in.
 */
#include "flashio/stopwatch.h"

#include <string.h>

#include "flashio/at25.h"
#include "flashio/at45.h"
#include "flashio/bus.h"
#include "flashio/transport/wait.h"

enum {
	SAMPLES = 4,
	POLLS = 256,	  /* in one batch */
	BATCH_US = 50000, /* after which one more round trip hardly counts */
	STEP_SHARE = 100, /* of the typical time, between polls */
};

static const struct kind {
	uint8_t opcodes[2];
	enum chip_operation operation;
	const char *name;
} kinds[STOPWATCH_KINDS] = {
	{{AT45_ERASE_PAGE, AT25_ERASE_PAGE}, CHIP_PAGE_ERASE, "page erase"},
	{{AT45_ERASE_BLOCK, AT25_ERASE_BLOCK}, CHIP_BLOCK_ERASE, "block erase"},
	{{AT45_ERASE_SECTOR, AT25_ERASE_SECTOR}, CHIP_SECTOR_ERASE, "sector erase"},
	{{AT25_PROGRAM}, CHIP_PROGRAM, "program"},
	{{AT45_PROGRAM_1}, CHIP_PROGRAM, "program from buffer 1"},
	{{AT45_PROGRAM_2}, CHIP_PROGRAM, "program from buffer 2"},
	{{AT45_ERASE_AND_PROGRAM_1}, CHIP_ERASE_AND_PROGRAM, "erase and program from buffer 1"},
	{{AT45_ERASE_AND_PROGRAM_2}, CHIP_ERASE_AND_PROGRAM, "erase and program from buffer 2"},
	{{AT45_REWRITE_THROUGH_1}, CHIP_ERASE_AND_PROGRAM, "rewrite"},
};

/* A batch of polls, behind whatever comes first. */
struct polls {
	struct spi_transfer transfers[FLASH_BATCH + POLLS];
	uint8_t statuses[POLLS][FLASH_STATUS_SIZE];
	uint32_t at_us[POLLS];
	size_t count;
};

static void plan_polls(const struct stopwatch *watch, struct polls *polls, size_t first,
		       const struct spi_transfer *look, uint32_t step_us, uint32_t *elapsed_us,
		       uint32_t end_us)
{
	uint32_t hz = watch->flash->hz;
	uint32_t poll_us = hz ? (BUS_OPCODE + FLASH_STATUS_SIZE) * 8000000 / hz + 1 : 0;
	size_t most = watch->keeps_time ? POLLS : 1;

	for (polls->count = 0; polls->count < most && *elapsed_us <= end_us; polls->count++) {
		struct spi_transfer *poll = &polls->transfers[first + polls->count];

		*poll = *look;
		poll->in = polls->statuses[polls->count];
		poll->delay_us = step_us;
		polls->at_us[polls->count] = *elapsed_us;
		*elapsed_us += poll->delay_us + poll_us;
	}
}

/* Runs the `count` transfers that end with the first look, and polls until the chip is idle. */
static int time_operation(struct stopwatch *watch, struct stopwatch_row *row,
			  const struct spi_transfer *transfers, size_t count)
{
	const struct spi_transfer *look = &transfers[count - 1];
	uint32_t limit_us = 2 * row->sheet->maximum_us;
	size_t first = watch->keeps_time ? count : 0;
	struct polls polls;

	/* The driver has hung its wait on the look. */
	memcpy(polls.transfers, transfers, count * sizeof(*transfers));
	polls.transfers[count - 1].delay_us = 0;

	int error = first ? 0 : watch->spi.run(watch->spi.context, polls.transfers, count);
	uint64_t start_us = wait_now_us();

	for (uint32_t elapsed_us = 0; !error && elapsed_us <= limit_us; first = 0) {
		uint32_t end_us = elapsed_us + BATCH_US;
		uint64_t host_us = watch->keeps_time ? 0 : wait_now_us() - start_us;

		plan_polls(watch, &polls, first, look, row->sheet->typical_us / STEP_SHARE,
			   &elapsed_us, end_us < limit_us ? end_us : limit_us);
		error = watch->spi.run(watch->spi.context, polls.transfers, first + polls.count);
		for (size_t i = 0; i < polls.count && !error; i++) {
			enum bus_state state = bus_judge(watch->flash, polls.statuses[i]);

			if (state == BUS_BUSY) {
				if (polls.at_us[i] > row->proven_us)
					row->proven_us = polls.at_us[i];
				continue;
			}
			/* A command that was ignored has no time. */
			if (polls.at_us[i]) {
				row->total_us +=
					host_us > polls.at_us[i] ? host_us : polls.at_us[i];
				row->count++;
			}
			return 0;
		}
	}
	return error;
}

static struct stopwatch_row *row_of(struct stopwatch *watch, uint8_t opcode)
{
	for (size_t i = 0; i < STOPWATCH_KINDS; i++)
		if (memchr(kinds[i].opcodes, opcode, sizeof(kinds[i].opcodes)))
			return &watch->rows[i];
	return NULL;
}

/*
 * A chip that is idle at the first look has either ignored the command or finished already. Only
 * an adapter that keeps time is sure to have looked soon enough. With any other, the command
 * counts as ignored once the driver has found the work undone, and sent it again.
 */
static void count_outcome(struct stopwatch *watch, const struct chip_time *operation,
			  const uint8_t *command)
{
	enum bus_state state = bus_judge(watch->flash, watch->flash->first_status);
	bool is_repeat = operation == watch->unseen &&
			 !memcmp(command + BUS_OPCODE, watch->address, sizeof(watch->address));

	watch->ignored += watch->keeps_time ? state == BUS_READY : is_repeat;
	watch->silent += state == BUS_SILENT;
	watch->unseen = state == BUS_READY ? operation : NULL;
	memcpy(watch->address, command + BUS_OPCODE, sizeof(watch->address));
}

static int run(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct stopwatch *watch = context;
	struct flash *flash = watch->flash;
	size_t look = 0;

	while (look < count && transfers[look].in != flash->first_status)
		look++;

	struct stopwatch_row *row =
		look && look < count ? row_of(watch, transfers[look - 1].command[0]) : NULL;
	size_t done = row && row->count < SAMPLES ? look + 1 : 0;
	int error = done ? time_operation(watch, row, transfers, done) : 0;

	if (!error && done < count)
		error = watch->spi.run(watch->spi.context, transfers + done, count - done);
	if (!error && row)
		count_outcome(watch, row->sheet, transfers[look - 1].command);
	return error;
}

void stopwatch_start(struct stopwatch *watch, struct flash *flash, bool keeps_time)
{
	*watch = (struct stopwatch){.flash = flash, .spi = flash->spi, .keeps_time = keeps_time};
	for (size_t i = 0; i < STOPWATCH_KINDS; i++) {
		watch->rows[i].name = kinds[i].name;
		watch->rows[i].sheet = &flash->chip->times[kinds[i].operation];
	}
	flash->spi.run = run;
	flash->spi.context = watch;
	flash->spi.set_speed = NULL;
	flash->spi.sync = NULL;
}

void stopwatch_stop(struct stopwatch *watch)
{
	watch->flash->spi = watch->spi;
}
