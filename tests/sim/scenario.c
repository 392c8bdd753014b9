#include "tests/sim/scenario.h"

#include <stdio.h>
#include <sys/param.h>

#include "tests/support/require.h"
#include "tests/support/rig.h"

#define DOCUMENTED_FILES 20U
#define SPARE_FILES 4U /* the large one, a new one before its rename, and lost+found */
#define USUAL_EFFORT 1000000U

static const char *const shape_names[SHAPES] = {"logs",	 "rotating", "table", "ring",
						"files", "spool",    "bulk",  "anything"};
static const char *const fault_names[FAULTS] = {
	"cuts", "boot-loops", "tiny-boots", "wake-cycles", "worn-pages", "flips",
	"ruin", "glitches",   "bursts",	    "idle",	   "repair"};

/* Small chips meet their limits soonest, so they get most of the seeds. */
static void choose_chip(struct scenario *s)
{
	static const char *const usual[] = {"AT45DB011D", "AT45DB021D", "AT45DB021D", "AT45DB041D",
					    "AT45DB041D", "AT45DB041D", "AT45DB041",  "AT45DB161D",
					    "AT25DF021A", NULL};
	const char *name = usual[dice_roll(&s->dice, LENGTH_OF(usual))];
	uint32_t count = 0;

	while (chip_at(count))
		count++;
	if (s->envelope)
		name = s->envelope->name;
	s->chip = name ? chip_by_name(name) : chip_at(dice_roll(&s->dice, count));
	s->page_size = s->chip->binary_page_size && !s->envelope && dice_one_in(&s->dice, 4)
			       ? s->chip->binary_page_size
			       : s->chip->page_size;
}

static void choose_range(struct scenario *s)
{
	const struct chip *chip = s->chip;
	const uint32_t sectors = chip->pages / chip->sector_pages;
	const uint32_t fewest = howmany(WEAR_MIN_SEGMENTS * RIG_SEGMENT_PAGES, chip->sector_pages);

	s->sector_count = sectors;
	if (!s->envelope && !dice_one_in(&s->dice, chip->pages > 2048 ? 4 : 2)) {
		/* The largest chips have longer segments, which need more sectors. */
		const uint32_t least = fewest * MAX(1, chip->pages / 8192);

		s->sector_count = least + dice_roll(&s->dice, 3);
		s->sector_count = MIN(s->sector_count, sectors);
	}
	s->first_sector = dice_roll(&s->dice, sectors - s->sector_count + 1);
	/* The lowest limit brings rewrites soonest. Large sectors leave no slack for it. */
	if (!s->envelope && chip->rewrite_limit && chip->sector_pages <= 256 &&
	    !dice_one_in(&s->dice, 3))
		s->rewrite_limit = WEAR_MIN_REWRITE_LIMIT;
	s->fill = dice_one_in(&s->dice, 3) ? dice_between(&s->dice, 5, 90)
					   : dice_between(&s->dice, 90, 100);
}

static void choose_machine(struct scenario *s)
{
	static const enum machine machines[] = {MACHINE_HOST, MACHINE_BOARD, MACHINE_BOARD,
						MACHINE_EITHER};

	s->machine = machines[dice_roll(&s->dice, LENGTH_OF(machines))];
	s->clock = s->machine == MACHINE_BOARD ? dice_roll(&s->dice, 3) : CLOCK_FINE;
	s->codec = dice_one_in(&s->dice, 2) ? CODEC_NONE : dice_roll(&s->dice, 3);
	s->extra_memory = dice_one_in(&s->dice, 3) ? 1024 * dice_size(&s->dice, 1024) : 0;
}

/* Half the seeds have one shape alone, since a mixture seldom brings out the worst of any. */
static void choose_work(struct scenario *s)
{
	struct dice *dice = &s->dice;
	const uint32_t bytes = s->sector_count * s->chip->sector_pages * s->page_size;
	const uint32_t hot = bytes / 8;

	s->shapes = 1U << dice_roll(dice, s->envelope ? ENVELOPE_SHAPES : SHAPES);
	while (!s->envelope && dice_one_in(dice, 2))
		s->shapes |= 1U << dice_roll(dice, SHAPES);
	s->logs = dice_size(dice, 8);
	s->line_size = dice_between(dice, 16, 200);
	s->rotate_size = dice_between(dice, 4096, MAX(4096, MIN(32768, hot / s->logs)));
	s->table_size = dice_between(dice, 4096, MIN(65536, hot));
	s->record_size = dice_between(dice, 16, 256);
	s->files = dice_one_in(dice, 4) ? 19 + dice_size(dice, MIN(781, hot / 100))
					: dice_size(dice, DOCUMENTED_FILES - SPARE_FILES);
	s->file_size = dice_between(dice, 50, MIN(4000, 2 * hot / s->files));
	s->spooled = dice_size(dice, 8);
	s->spool_size = dice_between(dice, 1, MIN(32768, 2 * hot / s->spooled));
	s->bulk_size = dice_size(dice, 8192);
	s->changes_a_sync = dice_one_in(dice, 4) ? dice_size(dice, 32) : 1;

	const uint32_t files_of[SHAPES] = {
		[SHAPE_LOGS] = s->logs, [SHAPE_ROTATING] = 2 * s->logs, [SHAPE_TABLE] = 1,
		[SHAPE_RING] = 1,	[SHAPE_FILES] = s->files,	[SHAPE_SPOOL] = s->spooled,
		[SHAPE_ANYTHING] = 40};

	s->most_files = SPARE_FILES;
	for (enum shape shape = 0; shape < SHAPES; shape++)
		s->most_files += (s->shapes >> shape & 1) * files_of[shape];
	s->most_files = MAX(s->most_files, DOCUMENTED_FILES);
}

/* Chance alone would hardly ever choose a volume whose times are bounded. */
static void keep_to_the_envelope(struct scenario *s)
{
	s->machine = MACHINE_BOARD;
	s->clock = CLOCK_SECONDS;
	s->codec = CODEC_NONE;
	s->extra_memory = 0;
	s->changes_a_sync = 1;
	s->faults &= 1U << FAULT_CUTS | 1U << FAULT_WAKE_CYCLES | 1U << FAULT_IDLE;
}

struct scenario scenario_choose(uint32_t seed)
{
	struct scenario s = {.seed = seed, .dice = {seed}};

	if (dice_one_in(&s.dice, 8))
		s.envelope = &envelope_chips[dice_roll(&s.dice, ENVELOPE_CHIPS)];
	choose_chip(&s);
	choose_range(&s);
	choose_machine(&s);
	choose_work(&s);

	/* With every fault always on, the common ones would hide what the rare ones do. */
	const uint32_t odds = dice_between(&s.dice, 2, 4);

	for (enum fault fault = 0; fault < FAULTS; fault++)
		s.faults |= (uint32_t)dice_one_in(&s.dice, odds) << fault;
	s.longest_session = 30 * dice_size(&s.dice, 200);
	/* Each takes a segment with it, and a volume that has worn out ends its run. */
	s.most_worn_pages = dice_size(&s.dice, 1 + s.sector_count * s.chip->sector_pages / 128);
	s.spares_work = dice_one_in(&s.dice, 3);
	/* Some faults need a fresh start to show, and others a long history. */
	s.effort =
		dice_one_in(&s.dice, 32) ? 8 * USUAL_EFFORT : USUAL_EFFORT >> dice_roll(&s.dice, 4);
	s.drift = dice_one_in(&s.dice, 2) ? dice_size(&s.dice, MIN(12, s.fill)) : 0;
	if (s.envelope)
		keep_to_the_envelope(&s);
	return s;
}

static void print_set(const char *title, uint32_t set, const char *const *names)
{
	printf("  %s:%s", title, set ? "" : " none");
	for (uint32_t bit = 0; set >> bit; bit++)
		if (set >> bit & 1)
			printf(" %s", names[bit]);
	putchar('\n');
}

void scenario_print(const struct scenario *s)
{
	static const char *const machines[] = {"a host", "a board", "a host or a board"};
	static const char *const codecs[] = {"no codec", "inflate", "inflate and deflate"};
	static const char *const clocks[] = {"no clock", "seconds", "nanoseconds"};

	printf("seed %u: %s, pages of %u, %u sectors from %u, rewrite limit %u, %u to %u%% full\n",
	       s->seed, s->chip->name, s->page_size, s->sector_count, s->first_sector,
	       s->rewrite_limit ? s->rewrite_limit : s->chip->rewrite_limit, s->fill - s->drift,
	       s->fill);
	printf("  %s, %s, %s; a board has the memory for %u files and %u bytes more\n",
	       machines[s->machine], codecs[s->codec], clocks[s->clock], s->most_files,
	       s->extra_memory);
	if (s->envelope)
		puts("  inside the envelope, so its times are checked");
	print_set("work", s->shapes, shape_names);
	printf("  %u logs, lines of %u, rotated at %u; records of %u in %u; %u files of up to %u;"
	       "\n  %u spooled, of up to %u;"
	       " bulk writes of %u; %u changes to a sync, up to %u to a session\n",
	       s->logs, s->line_size, s->rotate_size, s->record_size, s->table_size, s->files,
	       s->file_size, s->spooled, s->spool_size, s->bulk_size, s->changes_a_sync,
	       s->longest_session);
	print_set(s->spares_work ? "faults, mostly at rest" : "faults", s->faults, fault_names);
}
