#include "tests/sim/ledger.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "tests/support/require.h"

#define CUT_GRAIN (FS_EXTENT_SIZE / 2)

/* Branches that were left longer ago than this many entries are told apart by names alone. */
#define RECENT_ENTRIES 32U

struct ledger_entry {
	struct operation op; /* owns its data. A creation that was interrupted has no inode */
	uint32_t parent;
	bool has_child;
};

/* What a mounted volume holds in a range that some entry has changed. */
struct sample {
	uint32_t ino, offset, size;
	uint8_t *data;
	uint32_t filled; /* a bit for each of its first extents that is not all a hole */
};

struct sighting {
	struct tree *outline;
	struct sample *samples;
	uint32_t sample_count;
};

static struct ledger_entry *entry_at(const struct ledger *ledger, uint32_t number)
{
	return &ledger->entries[number - 1];
}

static void forget_entries(struct ledger *ledger)
{
	for (; ledger->count; ledger->count--)
		free(entry_at(ledger, ledger->count)->op.data);
	ledger->tip = 0;
}

void ledger_free(struct ledger *ledger)
{
	forget_entries(ledger);
	if (ledger->synced) {
		tree_free(ledger->synced);
		tree_free(ledger->expected);
	}
	free(ledger->entries);
}

void ledger_reset(struct ledger *ledger, struct tree *state)
{
	ledger_free(ledger);
	*ledger = (struct ledger){.synced = state, .expected = tree_copy(state)};
}

/* Returns its number. */
static uint32_t add_entry(struct ledger *ledger, uint32_t parent, const struct operation *op)
{
	if (ledger->count == ledger->room) {
		ledger->room = 2 * ledger->room + 8;
		ledger->entries =
			require_memory(ledger->entries, ledger->room * sizeof(*ledger->entries));
	}
	struct ledger_entry *entry = &ledger->entries[ledger->count++];

	*entry = (struct ledger_entry){.op = *op, .parent = parent};
	entry->op.data = require_memory(NULL, op->size);
	if (op->size && op->kind != OP_PUNCH)
		memcpy(entry->op.data, op->data, op->size);
	if (parent)
		entry_at(ledger, parent)->has_child = true;
	return ledger->count;
}

/* A write is entered in the pieces that a cut may part it into. Returns the last number. */
static uint32_t add_change(struct ledger *ledger, const struct operation *op, uint32_t written)
{
	struct operation piece = *op;
	uint32_t last = ledger->tip;

	if (op->kind == OP_READ || op->kind == OP_SYNC || op->kind == OP_IDLE)
		return last;
	if (op->kind != OP_WRITE)
		return add_entry(ledger, last, op);
	for (; written;
	     written -= piece.size, piece.offset += piece.size, piece.data += piece.size) {
		piece.size = MIN(written, CUT_GRAIN - piece.offset % CUT_GRAIN);
		last = add_entry(ledger, last, &piece);
	}
	return last;
}

void ledger_record(struct ledger *ledger, const struct operation *op, int result)
{
	/* A rename to the same file changes nothing. */
	ledger->has_changed |= op->kind < OP_HOLD && op->kind != OP_READ && op->kind != OP_RENAME;
	ledger->tip = add_change(ledger, op, (uint32_t)result);
	reference_apply(ledger->expected, op, result);
}

void ledger_record_doubt(struct ledger *ledger, const struct operation *op)
{
	struct operation doubtful = *op;

	if (op->kind == OP_CREATE)
		doubtful.ino = 0;
	if (reference_allows(ledger->expected, op))
		add_change(ledger, &doubtful, op->size);
}

/* The numbers of the entries that lead to `last`, in order, and then 0. */
static uint32_t *path_to(const struct ledger *ledger, uint32_t last)
{
	uint32_t length = 0;

	for (uint32_t at = last; at; at = entry_at(ledger, at)->parent)
		length++;
	uint32_t *path = require_memory(NULL, (length + 1) * sizeof(*path));

	path[length] = 0;
	for (uint32_t at = last; at; at = entry_at(ledger, at)->parent)
		path[--length] = at;
	return path;
}

void ledger_settle(struct ledger *ledger)
{
	uint32_t *path = path_to(ledger, ledger->tip);

	for (const uint32_t *at = path; *at; at++) {
		const struct operation *op = &entry_at(ledger, *at)->op;

		reference_apply(ledger->synced, op, (int)op->size);
	}
	free(path);
	forget_entries(ledger);
}

static uint32_t extent_of(const struct sample *sample, uint32_t index)
{
	return (sample->offset / FS_EXTENT_SIZE + index) * FS_EXTENT_SIZE;
}

/* Zeros that were written and a hole read alike, but are different states. */
static bool fits_sample(const struct tree_node *file, const struct sample *sample)
{
	for (uint32_t i = 0; i < 32; i++)
		if ((sample->filled >> i & 1) && extent_of(sample, i + 1) <= file->stat.size &&
		    !memchr(file->kinds + extent_of(sample, i), TREE_DATA, FS_EXTENT_SIZE))
			return false;
	return !memcmp(file->data + sample->offset, sample->data, sample->size);
}

static void take_sample(struct sighting *sighting, struct fs *fs, const struct operation *op)
{
	const struct tree_node *file = tree_node(sighting->outline, op->ino);
	const uint32_t offset = op->kind == OP_TRUNCATE ? op->values.size : op->offset;

	if ((op->kind != OP_WRITE && op->kind != OP_PUNCH && op->kind != OP_TRUNCATE) || !file ||
	    offset >= file->stat.size)
		return;
	const uint32_t rest = file->stat.size - offset;
	struct sample *sample = &sighting->samples[sighting->sample_count++];

	*sample = (struct sample){.ino = op->ino,
				  .offset = offset,
				  .size = op->kind == OP_TRUNCATE ? rest : MIN(rest, op->size)};
	sample->data = require_memory(NULL, sample->size);
	int result = fs_read(fs, op->ino, offset, sample->data, sample->size);

	require(result == (int)sample->size, "reading %u bytes at %u of inode %u gave %d",
		sample->size, offset, op->ino, result);
	for (uint32_t i = 0; i < 32 && extent_of(sample, i) < offset + sample->size; i++) {
		const int64_t data = fs_seek(fs, op->ino, extent_of(sample, i), false);

		if (data >= 0 && data < extent_of(sample, i + 1))
			sample->filled |= 1U << i;
	}
}

static struct sighting look_at(const struct ledger *ledger, struct fs *fs)
{
	struct sighting sighting = {
		.outline = tree_capture_outline(fs),
		.samples = require_memory(NULL, ledger->count * sizeof(struct sample))};

	for (uint32_t at = ledger->count, on_path = ledger->tip; at; at--) {
		if (at == on_path || at > ledger->tip || at + RECENT_ENTRIES > ledger->count)
			take_sample(&sighting, fs, &entry_at(ledger, at)->op);
		if (at == on_path)
			on_path = entry_at(ledger, at)->parent;
	}
	return sighting;
}

static const char *difference_from(const struct tree *state, const struct sighting *sighting)
{
	static char words[80];
	const char *difference = tree_difference(state, sighting->outline);

	for (uint32_t i = 0; !difference && i < sighting->sample_count; i++) {
		const struct sample *sample = &sighting->samples[i];

		if (fits_sample(tree_node(state, sample->ino), sample))
			continue;
		snprintf(words, sizeof(words), "inode %u: the %u bytes at %u differ", sample->ino,
			 sample->size, sample->offset);
		difference = words;
	}
	return difference;
}

/* Returns false if the entry is a creation that the volume shows no trace of. */
static bool replay(struct tree *state, struct operation *op, const struct sighting *sighting)
{
	if (op->kind == OP_CREATE && !op->ino) {
		const struct tree_name *name =
			tree_name(sighting->outline, op->directory, op->name);

		if (!name || tree_node(state, name->ino))
			return false;
		op->ino = name->ino;
	}
	reference_apply(state, op, (int)op->size);
	return true;
}

/* Tries each state on the way to entry `last`, and adopts the first that fits. */
static bool search_branch(struct ledger *ledger, uint32_t last, const struct sighting *sighting)
{
	struct tree *state = tree_copy(ledger->synced);
	uint32_t *path = path_to(ledger, last), *next = path;
	bool fits = !difference_from(state, sighting);

	while (!fits && *next && replay(state, &entry_at(ledger, *next++)->op, sighting))
		fits = !difference_from(state, sighting);
	tree_free(fits ? ledger->expected : state);
	if (fits) {
		ledger->expected = state;
		ledger->tip = next == path ? 0 : next[-1];
	}
	free(path);
	return fits;
}

static bool holds_any(const struct tree *tree)
{
	for (uint32_t i = 0; i < tree->node_count; i++)
		if (tree->nodes[i].holds)
			return true;
	return false;
}

void ledger_identify(struct ledger *ledger, struct fs *fs)
{
	struct sighting sighting = look_at(ledger, fs);
	bool found = !difference_from(ledger->expected, &sighting);

	for (uint32_t last = ledger->count; !found && last; last--)
		if (!entry_at(ledger, last)->has_child)
			found = search_branch(ledger, last, &sighting);
	require(found,
		"the volume is in none of the %u states since the last sync; in the last, %s",
		ledger->count + 1, difference_from(ledger->expected, &sighting));
	if (holds_any(ledger->expected))
		ledger_record(ledger, &(struct operation){.kind = OP_REMOUNT}, 0);
	ledger->has_changed = false;
	while (sighting.sample_count)
		free(sighting.samples[--sighting.sample_count].data);
	free(sighting.samples);
	tree_free(sighting.outline);
}
