/* Stating afresh at the head what the log says already, never at a greater charge. */
#include "fs/state.h"

/* A piece this short costs little to take along from another slot. */
#define CRUMB_SIZE 128U
#define CRUMB_OVERHEAD 11U /* the most that the head of its frame takes */

/* With more pieces than this in PLAIN_SIZE bytes, reading them costs over twice their pages. */
#define SCATTERED_PIECES 16U

/* Pieces that follow each other in a file. */
struct run {
	uint32_t offset, end;
	uint32_t charge;
	uint32_t count;
};

static int emit(struct fs *fs, const struct payload *payload)
{
	change_open(fs, CHANGE_MOVE, NULL);
	change_add(fs, fs->draft);
	return change_end_with(fs, payload);
}

int move_node(struct fs *fs, struct node *node)
{
	int error = detail_describe(fs->index, node, fs->draft);

	return error ? error : emit(fs, &change_no_payload);
}

int move_group(struct fs *fs, uint32_t group)
{
	node_describe_group(fs->index, group, 0, 0, fs->draft);
	return emit(fs, &change_no_payload);
}

static bool is_mergeable(const struct fs *fs, const struct piece *piece)
{
	return piece->length < PLAIN_SIZE &&
	       (piece->kind == PIECE_PLAIN ||
		(piece->kind > PIECE_PLAIN && fs->index->can_inflate));
}

/*
 * Whether the piece at `offset`, which it leaves in `other`, is to be moved along with `piece`.
 * Unless it is `eager`, it takes from other slots only what is short.
 */
static bool joins(struct fs *fs, struct node *node, const struct piece *piece, uint32_t offset,
		  bool eager, struct piece *other)
{
	struct index *index = fs->index;

	/* A span is not worth a scan. */
	if (offset >= node->size || !extent_from(node, offset, other) ||
	    (other->kind == PIECE_SPAN && !window_shows(&index->window, node, offset)) ||
	    piece_find(index, node, offset, other) <= 0 || other->offset != offset)
		return false;
	if (piece->kind == PIECE_HOLE)
		return other->kind == PIECE_HOLE;
	if (!is_mergeable(fs, piece) || !is_mergeable(fs, other))
		return false;
	return eager || slot_at(index, other->address) == slot_at(index, piece->address) ||
	       (other->length <=
			(index_is_for_board(index) ? fs->layout->page_bytes : CRUMB_SIZE) &&
		wear_room(fs->wear) > index->reserve + FRAME_MAX);
}

/* Extends `piece` by whole pieces, up to `limit` bytes. */
static struct run gather(struct fs *fs, struct node *node, const struct piece *piece,
			 uint32_t limit, bool eager)
{
	struct run run = {piece->offset, piece_end(piece),
			  space_charge_of(fs->index, node->id, piece), 1};
	struct piece other;

	while (run.end - run.offset < limit && joins(fs, node, piece, run.end, eager, &other) &&
	       piece_end(&other) - run.offset <= limit) {
		run.end = piece_end(&other);
		run.charge += space_charge_of(fs->index, node->id, &other);
		run.count++;
	}
	return run;
}

/* Writes a run as one piece. Returns 1 if that would raise its charge, or break `plain_limit`. */
static int emit_run(struct fs *fs, struct node *node, const struct run *run, uint32_t plain_limit,
		    bool deflate)
{
	struct payload payload = {.node = node, .offset = run->offset};
	struct record *record = fs->draft;
	struct piece piece;
	int error = 0;

	*record = (struct record){.type = RECORD_PLAIN, .id = node->id, .offset = run->offset};
	record->length = record->payload_size = run->end - run->offset;
	if (deflate && fs->config.codec.deflate) {
		payload.bytes = fs->buffer;
		error = content_read(fs, node, run->offset, fs->buffer, record->length);
		if (!error)
			content_deflate(fs, record, &payload.bytes);
	}
	payload.size = record->payload_size;
	piece = piece_of(record, NO_ADDRESS);
	if (!error && (space_charge_of(fs->index, node->id, &piece) > run->charge ||
		       (record->type == RECORD_PLAIN && record->length > plain_limit)))
		return 1;
	if (!error)
		error = emit(fs, &payload);
	return error == -EBADMSG || error == -ENOTSUP ? 1 : error;
}

static int emit_as_it_is(struct fs *fs, const struct node *node, const struct piece *piece,
			 uint32_t length)
{
	struct payload payload = {.size = 0};
	int error = piece->kind >= PIECE_DEFLATED ? content_find_payload(fs, piece, &payload) : 0;

	*fs->draft = (struct record){
		.type = (enum record_type)(RECORD_HOLE + least(piece->kind, PIECE_DEFLATED)),
		.id = node->id,
		.offset = piece->offset,
		.length = length,
		.skip = piece->skip,
	};
	return error ? error : emit(fs, &payload);
}

/*
 * Mounts that are cut after a page or two would never finish a long frame. Where there is space
 * for the extra charge, they move plain data a page at a time. Returns 1 if not.
 */
static int emit_one_page(struct fs *fs, struct node *node, const struct piece *piece)
{
	uint32_t room = excess_of(wear_page_room(fs->wear), CRUMB_OVERHEAD);
	struct run run = {piece->offset, piece_end(piece), UINT32_MAX, 1};

	if (!fs->plan.activity.expects_cut || piece->kind != PIECE_PLAIN ||
	    piece->offset >= XATTR_OFFSET ||
	    space_used(fs->index) + fs->layout->usable_bytes > space_capacity(fs->index) ||
	    !wear_commit_soon(fs->wear))
		return 1;
	if (room < CRUMB_SIZE / 2)
		room += fs->layout->page_bytes;
	run.end = least(run.end, run.offset + room);
	return emit_run(fs, node, &run, FS_EXTENT_SIZE, false);
}

/* May move more than the piece, or only its beginning. */
int move_piece(struct fs *fs, struct node *node, const struct piece *piece)
{
	struct run run;
	int result;

	if (node->id == GROUPS_ID)
		return move_group(fs, piece->offset);
	if (piece->kind == PIECE_LOST)
		return emit_as_it_is(fs, node, piece, piece->length);
	result = emit_one_page(fs, node, piece);
	if (result <= 0)
		return result;
	run = gather(fs, node, piece,
		     piece->kind == PIECE_HOLE	? UINT32_MAX
		     : fs->config.codec.deflate ? FS_EXTENT_SIZE
						: PLAIN_SIZE,
		     false);
	if (piece->kind == PIECE_HOLE)
		return emit_as_it_is(fs, node, piece, run.end - run.offset);

	/* From the most that may be gained to the least: merged and deflated, merged, alone. */
	if (run.end > piece_end(piece))
		result = emit_run(fs, node, &run, PLAIN_SIZE, true);
	if (result > 0 && run.end - run.offset > PLAIN_SIZE) {
		run = gather(fs, node, piece, PLAIN_SIZE, false);
		if (run.end > piece_end(piece))
			result = emit_run(fs, node, &run, PLAIN_SIZE, false);
	}
	if (result > 0 &&
	    (piece->kind == PIECE_PLAIN || (piece->kind == PIECE_CUT && fs->index->can_inflate))) {
		run = gather(fs, node, piece, 0, false);
		result = emit_run(fs, node, &run, FS_EXTENT_SIZE, piece->kind == PIECE_CUT);
	}
	if (result > 0 && fs->trim)
		result = fs->trim(fs, node, piece);
	return result > 0 ? emit_as_it_is(fs, node, piece, piece->length) : result;
}

/* Writes only the piece's own bytes. Returns 1 if its charge would rise by more than `growth`. */
int move_alone(struct fs *fs, struct node *node, const struct piece *piece, uint32_t growth)
{
	struct run run = {piece->offset, piece_end(piece),
			  space_charge_of(fs->index, node->id, piece) + growth, 1};

	return emit_run(fs, node, &run, FS_EXTENT_SIZE, true);
}

/*
 * Writes the neighbourhood of `offset` again as one piece, if small writes have shattered it.
 * That keeps reading quick, and the number of pieces within what a board's lists can hold.
 * Returns 1 if it wrote anything.
 */
int move_scattered(struct fs *fs, struct node *node, uint32_t offset)
{
	struct run run = {.end = offset - offset % PLAIN_SIZE};
	struct piece piece;
	int result;

	while (run.end <= offset) {
		result = piece_find(fs->index, node, run.end, &piece);
		if (result <= 0)
			return result;
		run = gather(fs, node, &piece, PLAIN_SIZE, true);
	}
	if (run.count <= SCATTERED_PIECES || piece.kind == PIECE_HOLE)
		return 0;
	result = emit_run(fs, node, &run, PLAIN_SIZE, true);
	return result < 0 ? result : !result;
}
