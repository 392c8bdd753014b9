#include "tests/purge/past.h"

#include <stdio.h>
#include <string.h>

#include "tests/purge/marks.h"
#include "tests/support/require.h"

#define MARK_SPACING 120U

static void mark_name(struct past *past, uint32_t directory, char *name)
{
	if (tree_name(past->trial->expected, directory, name))
		return;
	if (strlen(name) < MARK_SIZE)
		name[MARK_SIZE] = '\0';
	mark_put(name, past->marks++);
}

static void mark_data(struct past *past, uint8_t *data, uint32_t size)
{
	for (uint32_t at = 0; at + MARK_SIZE <= size; at += MARK_SPACING)
		mark_put(data + at, past->marks++);
}

static int run_marked(void *context, struct operation *op)
{
	struct past *past = context;

	if (op->kind == OP_CREATE)
		mark_name(past, op->directory, op->name);
	if (op->kind == OP_LINK || op->kind == OP_RENAME)
		mark_name(past, op->new_directory, op->new_name);
	if (op->kind == OP_CREATE || op->kind == OP_WRITE || op->kind == OP_SET_XATTR)
		mark_data(past, op->data, op->size);
	return operation_run(op, past->rig);
}

void past_restart(struct past *past)
{
	rig_power_cycle(past->rig);
	require_ok(rig_mount(past->rig));
	reference_apply(past->trial->expected, &(struct operation){.kind = OP_REMOUNT}, 0);
}

/* Writes over one file until that fails or `pages` are programmed, with a cut at `cut` if not 0. */
static void churn(struct past *past, uint32_t ino, uint64_t pages, uint32_t cut)
{
	struct rig *rig = past->rig;
	uint64_t end = rig->model.counters.programmed + pages;
	uint8_t data[1500];

	trial_sync(past->trial);
	rig->model.faults.tear = dice_roll(&past->trial->dice, MODEL_TEAR_STYLES);
	rig->model.faults.cut_at_operation = cut;
	dice_noise(&past->trial->dice, data, sizeof(data));
	while (rig->model.counters.programmed < end) {
		mark_data(past, data, MARK_SIZE);
		if (fs_write(rig->fs, ino, 0, data, sizeof(data)) < 0 || fs_sync(rig->fs))
			break;
	}
	rig->model.faults.cut_at_operation = 0;
	if (!rig->model.powered)
		past_restart(past);
	tree_free(past->trial->expected);
	past->trial->expected = tree_capture(rig->fs);
}

/* Text, which deflates. Then many small writes cut into its extents. */
static void scatter(struct past *past, uint32_t size, uint32_t writes)
{
	struct trial *trial = past->trial;
	struct operation op = {.kind = OP_WRITE, .ino = trial_create(trial, NULL)};

	for (op.size = FS_EXTENT_SIZE; op.ino && op.offset < size; op.offset += op.size) {
		dice_text(&trial->dice, trial->data, op.size);
		trial_do(trial, &op);
	}
	while (op.ino && writes--) {
		op.offset = dice_roll(&trial->dice, size);
		op.size = dice_size(&trial->dice, 300);
		dice_noise(&trial->dice, trial->data, op.size);
		trial_do(trial, &op);
	}
}

enum user { HOST, BOARD_WITH_CODEC, BOARD_THAT_INFLATES, BOARD, USERS };

static void set_user(struct rig *rig, enum user user)
{
	struct fs_codec codec;

	rig_set_style(rig, RIG_HOST);
	codec = rig->config.codec;
	if (user != HOST)
		rig_set_style(rig, RIG_FIRMWARE);
	if (user == BOARD_THAT_INFLATES)
		codec.deflate = NULL;
	if (user != BOARD)
		rig->config.codec = codec;
	rig_power_cycle(rig);
}

static void make_volume(struct past *past, struct dice *dice, const char *name, enum user user)
{
	const struct chip *chip = chip_by_name(name);
	uint32_t sectors = chip->pages / chip->sector_pages;
	uint32_t fewest = (WEAR_MIN_SEGMENTS * RIG_SEGMENT_PAGES - 1) / chip->sector_pages + 1;
	/* Large volumes take long to search, so they are the rarer. */
	uint32_t count = fewest + dice_size(dice, sectors - fewest + 1) - 1;
	struct fs_format format = {
		.first_sector = dice_roll(dice, sectors - count + 1),
		.sector_count = count,
		.compress = user != BOARD,
		.lazy = dice_one_in(dice, 2),
	};

	past->rewrite_limit = chip->rewrite_limit;
	if (chip->rewrite_limit && chip->sector_pages <= 256)
		past->rewrite_limit = format.rewrite_limit = WEAR_MIN_REWRITE_LIMIT;
	past->rig = rig_new(name, 0, RIG_HOST);
	past->rig->model.random = dice_bits(dice);
	set_user(past->rig, dice_one_in(dice, 3) ? HOST : user);
	require_ok(rig_format(past->rig, &format));
	require_ok(rig_mount(past->rig));
}

void past_make(struct past *past, uint32_t seed, const char *chip)
{
	static const char *const users[USERS] = {"a host", "a board with a codec",
						 "a board that inflates", "a board"};
	static const char *const chips[] = {"AT25DF021A", "AT45DB011D", "AT45DB021D", "AT45DB021E",
					    "AT45DB041",  "AT45DB041D", "AT45DB041E", "AT45DB161D"};
	struct dice dice = {seed};
	const char *drawn = chips[dice_roll(&dice, LENGTH_OF(chips))];
	enum user user = dice_one_in(&dice, 3) ? HOST : dice_roll(&dice, USERS);
	uint32_t percent = dice_one_in(&dice, 3) ? 100 : dice_roll(&dice, 100), hot;
	struct trial *trial;
	struct fs_info info;

	*past = (struct past){0};
	make_volume(past, &dice, chip ? chip : drawn, user);
	info = rig_info(past->rig);
	snprintf(past->words, sizeof(past->words), "seed %u, %u pages of an %s, %u%% full, %s",
		 seed, info.identity.pages, past->rig->flash.chip->name, percent, users[user]);
	require_context("%s", past->words);
	trial = past->trial = trial_new(past->rig, &mix_everything, dice_bits(&dice));
	trial->run = run_marked;
	trial->context = past;
	trial->mix.largest_file = trial->mix.largest_write =
		200 + info.capacity / 100 * percent / 60;
	if (trial->mix.largest_write > mix_everything.largest_write)
		trial->mix.largest_write = mix_everything.largest_write;

	hot = trial_create(trial, NULL);
	trial_append(trial, hot, 1500);
	if (dice_one_in(&dice, 2))
		scatter(past, 1 + dice_roll(&dice, 1 + info.capacity / 100 * percent),
			dice_size(&dice, info.identity.pages));
	trial_fill(trial, 1 + info.capacity - info.capacity / 100 * percent * 3 / 4);
	/* Some are old enough for their cold segments to be due. */
	churn(past, hot, dice_one_in(&dice, 4) ? dice_roll(&dice, 12000) : 1, 0);
	churn(past, hot, 100, dice_roll(&dice, 100));
	if (dice_one_in(&dice, 2))
		trial_empty(trial);
	trial_run(trial, dice_between(&dice, 50, 400));
	trial_fill(trial, info.capacity / 100 * (100 - percent));
	trial_run(trial, 20);
	trial_sync(trial);
	if (past->rig->style == RIG_HOST && user != HOST) {
		require_ok(rig_unmount(past->rig));
		set_user(past->rig, user);
		past_restart(past);
	} else if (dice_one_in(&dice, 3)) {
		past_restart(past);
	}
}

void past_free(struct past *past)
{
	rig_free(past->rig);
	trial_free(past->trial);
}
