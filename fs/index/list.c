/*
 * Reading a list: a record in the log that says where the pieces in one range of a file are. It
 * adds nothing to what the log says already, so a list that cannot be read is only a slow span.
 */
#include <string.h>

#include "fs/index/index.h"

/* Returns whether it makes sense. */
bool list_parse_head(struct reader *reader, struct list_head *head)
{
	uint32_t fields[LIST_HEAD_FIELDS];

	for (size_t i = 0; i < LIST_HEAD_FIELDS; i++)
		fields[i] = bytes_get_varint32(reader);
	memcpy(head, fields, sizeof(*head));
	return !reader->failed && head->sequences <= UINT16_MAX;
}

/* Goes to the first row of the list at `address`. */
static int open_list_at(struct index *index, const struct node *node, uint32_t address)
{
	struct list_reader *list = &index->window.list;
	struct scan *scan = &index->scan;
	struct list_head head;
	struct reader *reader = &scan->frame.reader;
	int result = scan_visit(scan, frame_at(address));

	if (result || (result = frame_next(&scan->frame, &index->record)) < 0)
		return result;
	if (!result || index->record.type != RECORD_FOREIGN || index->record.id != LIST_TAG ||
	    !list_parse_head(reader, &head) || head.id != node->id)
		return -EBADMSG;
	rows_open(&list->rows, index->wear, address, head.base);
	list->rows.end = head.from;
	list->at = (uint32_t)(reader->at - index->bytes);
	list->size = scan->frame.size;
	return 0;
}

/* Takes the rows that `reader` surely holds whole, until the window is full. */
static int take_rows(struct index *index, const struct node *node, const struct piece *folded,
		     struct reader *reader, uint32_t margin)
{
	struct window *window = &index->window;
	struct rows *rows = &window->list.rows;
	struct piece piece;

	while (rows->end < window->to && (uint32_t)(reader->end - reader->at) > margin) {
		uint32_t end = rows->end;

		row_get_piece(rows, reader, &piece);
		if (reader->failed || piece.offset < end || piece_is_folded(&piece) ||
		    !row_piece_fits(node, &piece))
			return -EBADMSG;
		if (rows->end <= window->from || piece.offset >= window->to)
			continue;
		piece.address = row_address(rows, rows->fields);
		if (piece_is_unlogged(&piece))
			return -EBADMSG;
		window_take(window, node, folded, &piece);
		if (window->count + 2 == window->room)
			window->to = least(window->to, rows->end);
	}
	return 0;
}

/* Fills the window, which has been emptied. Returns -EBADMSG or -EUCLEAN if the list is no good. */
int list_read(struct index *index, const struct node *node, const struct piece *folded)
{
	struct window *window = &index->window;
	struct list_reader *list = &window->list;
	int error = 0;

	/* A reader that is going through the file finds the list where it left it. */
	if (list->address != folded->address || list->rows.end > window->from)
		error = open_list_at(index, node, folded->address);
	list->rows.known_back = UINT32_MAX;
	while (!error && list->at < list->size && list->rows.end < window->to) {
		uint32_t left = list->size - list->at, size = least(left, sizeof(index->bytes) / 2);
		struct reader reader = {index->bytes, index->bytes + size, false};

		error = wear_read(index->wear, frame_at(folded->address), list->at, index->bytes,
				  size);
		if (!error)
			error = take_rows(index, node, folded, &reader,
					  size < left ? ROW_MAX(ROW_PIECE_FIELDS) : 0);
		list->at += (uint32_t)(reader.at - index->bytes);
	}
	list->address = error ? NO_ADDRESS : folded->address;
	return error;
}
