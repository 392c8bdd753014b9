/*
 * Makes a corpus of small volumes. Given a directory, it writes them there for libFuzzer;
 * otherwise it runs each through the targets, as it is and with seeded changes.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/crafted.h"
#include "tests/support/require.h"
#include "tests/support/trial.h"
#include "wear/page.h"

#define VOLUMES 24U
#define CHANGES 20U
#define PATHS_SIZE (sizeof(struct crafted_page) - 1)
#define FIRST_AGE_AT 67U /* in a checkpoint of that chip */

struct input {
	uint8_t options;
	struct crafted_page pages[CRAFTED_PAGES + 1]; /* the paths take the place of one */
};

/* The unmount has most likely stored the index, which is then a little out of date. */
static void add_a_tail(struct trial *trial)
{
	require_ok(rig_mount(trial->rig));
	reference_apply(trial->expected, &(struct operation){.kind = OP_REMOUNT}, 0);
	trial_run(trial, 8);
	trial_sync(trial);
}

/* So many pieces that a board folds them into lists as it goes, and a host when it unmounts. */
static void add_interleaved_logs(struct trial *trial)
{
	const uint32_t logs[] = {trial_create(trial, "first"), trial_create(trial, "second")};

	for (uint32_t line = 0; line < 150; line++)
		trial_append(trial, logs[line % 2], 130 + line % 3);
}

/* As many paths of files as fit, for the boot reader. */
static void add_paths(struct trial *trial, char *paths)
{
	const struct tree *tree = trial->expected;
	size_t used = 0;

	memset(paths, 0, PATHS_SIZE);
	for (uint32_t i = 0; i < tree->node_count; i++)
		if (tree_is(&tree->nodes[i], FS_TYPE_REGULAR) && tree->nodes[i].stat.links &&
		    used < PATHS_SIZE &&
		    fs_path(trial->rig->fs, tree->nodes[i].stat.ino, paths + used,
			    PATHS_SIZE - used) >= 0)
			used += strlen(paths + used) + 1;
	memset(paths + used, 0, PATHS_SIZE - used);
}

/* Returns the number of pages. Every third volume ends in a cut, and the last few are old. */
static uint32_t generate(struct input *input, uint32_t seed)
{
	const struct fs_format format = {.label = "fuzz",
					 .sector_count = CRAFTED_SECTORS,
					 .rewrite_limit = WEAR_MIN_REWRITE_LIMIT,
					 .compress = true};
	struct rig *rig = rig_new(CRAFTED_CHIP, 0, seed % 8 == 5 ? RIG_FIRMWARE : RIG_HOST);
	char paths[PATHS_SIZE];
	uint32_t count = 0;

	require_ok(rig_format(rig, &format));
	require_ok(rig_mount(rig));
	struct trial *trial = trial_new(rig, seed % 2 ? &mix_names : &mix_everything, seed);

	trial->mix.largest_write = 800;
	trial->mix.weights[OP_SYNC] = 4;
	if (seed % 4 == 1)
		add_interleaved_logs(trial);
	trial_run(trial, seed < VOLUMES - 2 ? 10 + 6 * seed : 3000);
	trial_sync(trial);
	add_paths(trial, paths);
	if (seed % 3)
		require_ok(rig_unmount(rig));
	if (seed % 3 == 2)
		add_a_tail(trial);
	input->options = (uint8_t)(seed / 2);
	for (uint32_t page = 0; page < CRAFTED_PAGES; page++) {
		/* Sealing a stale page again would bring it back to life. */
		if (page_syndrome(rig_page(rig, page), rig->model.page_size, page) !=
		    crafted_key(rig, page))
			continue;
		input->pages[count] = (struct crafted_page){.number = (uint8_t)page};
		memcpy(input->pages[count++].bytes, rig_page(rig, page),
		       sizeof(input->pages->bytes));
	}
	memcpy(&input->pages[count], paths, sizeof(paths));
	trial_free(trial);
	rig_free(rig);
	return count;
}

static size_t size_of(uint32_t pages)
{
	return 1 + pages * sizeof(struct crafted_page) + PATHS_SIZE;
}

static void save(const struct input *input, uint32_t pages, const char *directory, uint32_t seed)
{
	char path[4096];

	snprintf(path, sizeof(path), "%s/volume-%u", directory, seed);
	FILE *file = fopen(path, "wb");

	require(file && fwrite(input, size_of(pages), 1, file) == 1 && fclose(file) == 0,
		"cannot write %s", path);
}

static uint32_t files_booted;

static void replay(struct input *input, uint32_t pages, uint32_t seed)
{
	struct dice dice = {seed};

	/* If an unchanged volume did not mount, the fuzzer would only ever test the CRC. */
	require(crafted_mount((uint8_t *)input, size_of(pages)) == 0, "volume %u is refused", seed);
	require(crafted_check((uint8_t *)input, size_of(pages)) == 0, "volume %u is damaged", seed);
	files_booted += (uint32_t)require_ok(crafted_boot((uint8_t *)input, size_of(pages)));
	for (uint32_t change = 0; change < CHANGES; change++) {
		uint8_t *byte =
			&input->pages[dice_roll(&dice, pages)].bytes[dice_size(&dice, 260) - 1];
		const uint8_t old = *byte;

		require_context("volume %u, change %u", seed, change);
		*byte = (uint8_t)dice_bits(&dice);
		crafted_mount((uint8_t *)input, size_of(pages));
		crafted_check((uint8_t *)input, size_of(pages));
		crafted_boot((uint8_t *)input, size_of(pages));
		*byte = old;
	}
}

/* Changes that take several bytes at once, and so seldom come up by chance. */
static void replay_forgeries(const struct input *sound, uint32_t pages, uint32_t seed)
{
	static struct input input;

	for (uint32_t forgery = 0; forgery < 4; forgery++) {
		require_context("volume %u, forgery %u", seed, forgery);
		input = *sound;
		for (struct crafted_page *page = input.pages; page < input.pages + pages; page++) {
			const uint32_t head = page_head(page->bytes),
				       checkpoint = PAGE_OWN | PAGE_COMMIT;

			/* No segment in use has a header, though every CRC is right. */
			if (forgery == 0 && page->number < 2 * RIG_SEGMENT_PAGES &&
			    page->number % RIG_SEGMENT_PAGES == 0)
				page->bytes[PAGE_HEAD_SIZE] ^= 1;
			/* The head is the suspect, and its parity lies beyond the chip. */
			if (forgery == 1 && (head & checkpoint) == checkpoint) {
				bytes_put(page->bytes + PAGE_HEAD_SIZE + 1,
					  page->number / RIG_SEGMENT_PAGES | 0xfff00000, 4);
				page[-(page > input.pages)].damage = CRAFTED_WRONG_CRC;
			}
			/* A damaged segment is the suspect, and holds its own parity. */
			if (forgery == 2 && (head & checkpoint) == checkpoint)
				bytes_put(page->bytes + PAGE_HEAD_SIZE + 1, 0, 4);
			/* A damaged segment is due, and holds the parity of the next. */
			if (forgery == 3 && (head & checkpoint) == checkpoint) {
				bytes_put(page->bytes + PAGE_HEAD_SIZE + 1, 1 | 1 << 16, 4);
				bytes_put(page->bytes + PAGE_HEAD_SIZE + FIRST_AGE_AT, 3500, 2);
			}
			if (forgery >= 2 && page->number / 4 == 2)
				page->damage = CRAFTED_WRONG_CRC;
		}
		crafted_mount((uint8_t *)&input, size_of(pages));
		crafted_check((uint8_t *)&input, size_of(pages));
		crafted_boot((uint8_t *)&input, size_of(pages));
	}
}

int main(int argc, char **argv)
{
	static struct input input;

	for (uint32_t seed = 0; seed < VOLUMES; seed++) {
		uint32_t pages = generate(&input, seed);

		if (argc > 1) {
			save(&input, pages, argv[1], seed);
			continue;
		}
		replay(&input, pages, seed);
		replay_forgeries(&input, pages, seed);
	}
	require(argc > 1 || files_booted >= VOLUMES, "the boot reader read only %u files",
		files_booted);
	return EXIT_SUCCESS;
}
