/*
 * Volumes of format version 1 must stay readable and writable. Each NAME.img.gz here is a
 * raw array, and NAME.txt lists what it holds. Never make them again: add new ones.
 *
 *   images IMAGE.gz LISTING   checks one, as a host and as a board in the documented memory
 *   images IMAGE.gz           prints its listing
 */
#define _GNU_SOURCE
#include <libdeflate.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/sim/machine.h"
#include "tests/support/require.h"
#include "tests/support/trial.h"

#define SPARE_FILES 4U /* for those that fill the volume */
#define FILE_MAX (1U << 20)
#define ARRAY_MAX (4096U * 528U)

static size_t read_file(const char *path, char *data)
{
	FILE *file = fopen(path, "rb");

	require(file, "cannot open %s", path);
	size_t size = fread(data, 1, FILE_MAX - 1, file);

	require(feof(file), "cannot read all of %s", path);
	fclose(file);
	data[size] = '\0';
	return size;
}

static struct rig *load(const char *path)
{
	static char packed[FILE_MAX];
	static uint8_t array[ARRAY_MAX];
	struct libdeflate_decompressor *gunzip = libdeflate_alloc_decompressor();
	struct wear_identity identity;
	size_t size = 0;

	require(gunzip && !libdeflate_gzip_decompress(gunzip, packed, read_file(path, packed),
						      array, sizeof(array), &size),
		"cannot unpack %s", path);
	libdeflate_free_decompressor(gunzip);
	require_ok(wear_identify(array, size, &identity));
	require(identity.version == 1, "%s has version %u", path, identity.version);
	struct rig *rig =
		rig_new(chip_by_code(identity.chip_code)->name, identity.page_size, RIG_HOST);

	require(size == rig_array_size(rig), "%s has %zu bytes", path, size);
	memcpy(rig->model.array, array, size);
	return rig;
}

static void print_text(FILE *out, const char *text)
{
	for (; *text; text++)
		fprintf(out, *text > ' ' && *text <= '~' && *text != '%' ? "%c" : "%%%02x",
			(uint8_t)*text);
	fputc('\n', out);
}

static void print_node(FILE *out, struct tree_node *node)
{
	const struct fs_stat *stat = &node->stat;
	const struct fs_time times[] = {stat->atime, stat->mtime, stat->ctime};
	uint32_t lost = 0;

	for (uint32_t at = 0; at < stat->size; at++) {
		if (node->kinds[at] == TREE_LOST) {
			node->data[at] = 0;
			lost++;
		}
	}
	fprintf(out,
		"inode %u: mode %o links %u owner %u:%u device %u size %u lost %u crc %08x times",
		stat->ino, stat->mode, stat->links, stat->uid, stat->gid, stat->device, stat->size,
		lost, libdeflate_crc32(0, node->data, stat->size));
	for (size_t i = 0; i < LENGTH_OF(times); i++)
		fprintf(out, " %lld.%09u", (long long)times[i].seconds, times[i].nanoseconds);
	fputc('\n', out);
}

/* Every line is different, and they come in no promised order. */
static char *list(struct rig *rig)
{
	struct tree *tree = tree_capture(rig->fs);
	struct fs_info info = rig_info(rig);
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	require(out, "out of memory");
	fputs("label ", out);
	print_text(out, info.label);
	for (uint32_t i = 0; i < tree->name_count; i++) {
		fprintf(out, "name of %u in %u: ", tree->names[i].ino, tree->names[i].directory);
		print_text(out, tree->names[i].text);
	}
	for (uint32_t i = 0; i < tree->node_count; i++)
		print_node(out, &tree->nodes[i]);
	for (struct tree_xattr *xattr = tree->xattrs; xattr < tree->xattrs + tree->xattr_count;
	     xattr++) {
		fprintf(out, "xattr of %u: size %u crc %08x ", xattr->ino, xattr->size,
			libdeflate_crc32(0, xattr->value, xattr->size));
		print_text(out, xattr->name);
	}
	fclose(out);
	tree_free(tree);
	return text;
}

static void compare(const char *seen, const char *path)
{
	static char expected[FILE_MAX];
	size_t size = read_file(path, expected);

	for (char *line = strtok(expected, "\n"); line; line = strtok(NULL, "\n"))
		require(strstr(seen, line), "the volume lacks: %s", line);
	require(strlen(seen) == size, "the volume holds more than %s lists", path);
}

static void check_and_use(const char *image, const char *listing, struct machines *machines,
			  bool as_board)
{
	struct rig *rig = load(image);

	require_context("%s, on a %s", image, as_board ? "board" : "host");
	machines_boot(machines, rig, as_board);
	require(machines_check(machines, rig, false) == 0, "the volume is not clean");
	require_ok(machines_mount(machines, rig));
	char *seen = list(rig);

	compare(seen, listing);
	free(seen);

	/* A board's memory is for the files that are there, so it gets work that adds few.
	 * It stops at 95%, past which its calls may be slow. */
	struct trial *trial = trial_new(rig, as_board ? &mix_data : &mix_names, 1);

	trial_fill(trial, as_board ? rig_info(rig).capacity / 20 : 0);
	trial_run(trial, 500);
	trial_verify(trial);
	trial_free(trial);
	rig_free(rig);
}

int main(int argc, char **argv)
{
	require(argc == 2 || argc == 3, "usage: images IMAGE.gz [LISTING]");
	struct rig *rig = load(argv[1]);
	struct machines machines;

	require_ok(rig_mount(rig));
	if (argc == 2) {
		char *seen = list(rig);

		fputs(seen, stdout);
		free(seen);
	} else {
		const struct fs_info info = rig_info(rig);

		machines_init(&machines, rig->flash.chip->name,
			      info.compress ? CODEC_INFLATE : CODEC_NONE, info.inodes + SPARE_FILES,
			      0);
		check_and_use(argv[1], argv[2], &machines, false);
		check_and_use(argv[1], argv[2], &machines, true);
		machines_free(&machines);
	}
	rig_free(rig);
	return EXIT_SUCCESS;
}
