/* The commands of the modelled AT45 parts. */
#include <string.h>

#include "flashio/model/array.h"
#include "flashio/model/command.h"
#include "flashio/model/judge.h"

/* The three bytes that follow 3Dh and C7h. */
enum {
	ENABLE_PROTECTION = 0x2a7fa9,
	DISABLE_PROTECTION = 0x2a7f9a,
	ERASE_PROTECTION = 0x2a7fcf,
	PROGRAM_PROTECTION = 0x2a7ffc,
	LOCK_DOWN = 0x2a7f30,
	BINARY_PAGES = 0x2a80a6,
	STANDARD_PAGES = 0x2a80a7,
	CHIP_ERASE = 0x94809a,
};

enum { LOCKDOWN_ENABLED = 0x08 }; /* in the second status byte of an E part */

static uint8_t *buffer_of(struct model *model)
{
	return model->state.buffers[model->state.selection.command->buffer == 2];
}

static void send_status(struct model *model, uint8_t *miso, size_t size)
{
	const struct model_state *state = &model->state;
	unsigned ready = model_is_busy(model) ? 0 : 0x80;
	unsigned first = ready | (unsigned)state->mismatched << 6 | model->part->density * 4U;

	for (size_t i = 0; i < size; i++) {
		unsigned status = first;

		if (model->part->generation == MODEL_ORIGINAL)
			status |= judge_roll(model, 8);
		else if (model->part->generation == MODEL_E &&
			 (state->selection.data_bytes + i) % 2)
			status = ready | (unsigned)state->failed << 5 | LOCKDOWN_ENABLED;
		else
			status |= (state->protecting || model->settings.write_protect ? 2U : 0U) |
				  (state->page_bytes % 256 == 0);
		miso[i] = (uint8_t)status;
	}
}

static void send_page(struct model *model, uint8_t *miso, size_t size)
{
	array_send(model, miso, size, false);
}

static void send_buffer(struct model *model, uint8_t *miso, size_t size)
{
	const struct model_selection *at = &model->state.selection;

	for (size_t i = 0; i < size; i++)
		miso[i] = buffer_of(
			model)[(at->offset + at->data_bytes + i) % model->state.page_bytes];
}

/* Past the end of a register the data is undefined. */
static void send_register(struct model *model, const uint8_t *bytes, size_t length, uint8_t *miso,
			  size_t size)
{
	for (size_t i = 0; i < size; i++) {
		size_t index = model->state.selection.data_bytes + i;

		miso[i] = index < length ? bytes[index] : (uint8_t)judge_roll(model, 256);
	}
}

static void send_protection(struct model *model, uint8_t *miso, size_t size)
{
	send_register(model, model->state.protection, model->part->sectors, miso, size);
}

/* Only asking tells an AT25PE from an E part, so the question is no breach. */
static void send_lockdown(struct model *model, uint8_t *miso, size_t size)
{
	if (model_part_is_at25pe(model->part))
		memset(miso, model->settings.miso_idles_low ? 0x00 : 0xff, size);
	else
		send_register(model, model->state.lockdown, model->part->sectors, miso, size);
}

static void send_security(struct model *model, uint8_t *miso, size_t size)
{
	send_register(model, model->state.security, MODEL_SECURITY_SIZE, miso, size);
}

static void receive_buffer(struct model *model, const uint8_t *mosi, size_t size)
{
	struct model_state *state = &model->state;

	model->counters.bytes_loaded += size;
	if (model_is_busy(model) && state->operation.ends_ns > model->now_ns) {
		uint64_t fit =
			((state->operation.ends_ns - model->now_ns) << 16) / state->byte_time;

		model->counters.bytes_loaded_busy += fit < size ? fit : size;
	}
	while (size) {
		size_t rest = state->page_bytes - state->selection.offset;
		size_t piece = size < rest ? size : rest;

		memcpy(buffer_of(model) + state->selection.offset, mosi, piece);
		state->selection.offset =
			piece == rest ? 0 : state->selection.offset + (uint32_t)piece;
		mosi += piece;
		size -= piece;
	}
}

static void fetch_page(struct model *model)
{
	array_read(model, model->state.selection.page, 0, buffer_of(model),
		   model->state.page_bytes);
}

static void transfer(struct model *model)
{
	fetch_page(model);
	array_occupy(model, MODEL_COPYING, T_XFR);
}

static void compare(struct model *model)
{
	model->state.mismatched = false;
	for (uint32_t i = 0; i < model->state.page_bytes; i++) {
		uint8_t byte;

		array_read(model, model->state.selection.page, i, &byte, 1);
		model->state.mismatched |= byte != buffer_of(model)[i];
	}
	array_occupy(model, MODEL_COPYING, T_XFR);
}

static void program(struct model *model)
{
	array_start(model, MODEL_PROGRAMMING, T_P, model->state.selection.page, 1);
}

static void replace(struct model *model)
{
	array_start(model, MODEL_REPLACING, T_EP, model->state.selection.page, 1);
}

static void rewrite(struct model *model)
{
	fetch_page(model);
	array_start(model, MODEL_REWRITING, T_EP, model->state.selection.page, 1);
}

/* On E parts, bytes after a rewrite command go into the page. */
static void receive_changes(struct model *model, const uint8_t *mosi, size_t size)
{
	if (!model->state.selection.data_bytes)
		fetch_page(model);
	receive_buffer(model, mosi, size);
}

static void rewrite_or_modify(struct model *model)
{
	if (model->state.selection.data_bytes)
		replace(model);
	else
		rewrite(model);
}

static void erase_page(struct model *model)
{
	array_start(model, MODEL_ERASING, T_PE, model->state.selection.page, 1);
}

static void erase_block(struct model *model)
{
	uint32_t page = model->state.selection.page;

	array_start(model, MODEL_ERASING, T_BE, page - page % BLOCK_PAGES, BLOCK_PAGES);
}

static void erase_sector(struct model *model)
{
	uint32_t page = model->state.selection.page;
	uint32_t pages = model_sector_pages(model);

	if (page < BLOCK_PAGES)
		array_start(model, MODEL_ERASING, T_SE, 0, BLOCK_PAGES);
	else if (page < pages)
		array_start(model, MODEL_ERASING, T_SE, BLOCK_PAGES, pages - BLOCK_PAGES);
	else
		array_start(model, MODEL_ERASING, T_SE, page - page % pages, pages);
}

static void erase_chip(struct model *model)
{
	if (model->state.selection.address != CHIP_ERASE) {
		judge_breach(model, "is not followed by 94h 80h 9Ah");
		return;
	}
	if (model->part->generation == MODEL_D && model->part->sheet->chip_erase_erratum)
		judge_breach(model, "the errata forbid Chip Erase on this part");
	array_start(model, MODEL_ERASING, T_CE, 0, model->page_count);
}

static void receive_setting(struct model *model, const uint8_t *mosi, size_t size)
{
	bool protection = model->state.selection.address == PROGRAM_PROTECTION;

	command_receive_register(model, mosi, size, 0,
				 protection ? model->part->sectors : MODEL_MAX_SECTORS);
}

static void program_protection(struct model *model)
{
	struct model_state *state = &model->state;

	if (state->selection.data_bytes < model->part->sectors)
		judge_breach(model, "leaves part of the protection register undefined");
	if (!array_is_blank(state->protection, model->part->sectors))
		judge_breach(model, "programs a protection register that is not erased");
	for (uint32_t sector = 0; sector < model->part->sectors; sector++) {
		uint8_t byte = state->buffers[0][sector];
		bool defined = sector ? byte == 0x00 || byte == 0xff : !((byte ^ byte << 1) & 0xa0);

		if (!defined)
			judge_breach(model, "leaves a sector neither protected nor unprotected");
		state->protection[sector] &= byte;
	}
	array_occupy(model, MODEL_CONFIGURING, T_P);
}

static void lock_down(struct model *model)
{
	struct model_state *state = &model->state;
	const uint8_t *bytes = state->buffers[0];
	uint32_t address = (uint32_t)bytes[0] << 16 | (uint32_t)bytes[1] << 8 | bytes[2];
	uint32_t page = command_page_of(model, address);
	uint32_t sector = page / model_sector_pages(model);

	if (model_part_is_at25pe(model->part)) {
		judge_breach(model, "this part has no lockdown");
		return;
	}
	if (state->selection.data_bytes != ADDRESS_BYTES || page >= model->page_count) {
		judge_breach(model, "names no sector to lock down");
		return;
	}
	state->lockdown[sector] |= sector ? 0xff : page < BLOCK_PAGES ? 0xc0 : 0x30;
	array_occupy(model, MODEL_CONFIGURING, T_P);
}

/* A D part has a fuse, read at power-up. An E part changes at once, and either way. */
static void set_page_size(struct model *model, bool binary)
{
	uint32_t size = model_part_page_size(model->part, binary);
	bool at_once = model->part->generation == MODEL_E;

	if (!binary && !at_once) {
		judge_breach(model, "the binary page size is a fuse on this part");
	} else if (size > model->page_size) {
		judge_breach(model, "this model's array was made with no room for larger pages");
	} else {
		model->state.binary_pages = binary;
		if (at_once)
			model->state.page_bytes = size;
		array_occupy(model, MODEL_CONFIGURING, at_once ? T_EP : T_P);
	}
}

static void configure(struct model *model)
{
	struct model_state *state = &model->state;
	bool pinned = model->settings.write_protect;

	switch (state->selection.address) {
	case ENABLE_PROTECTION:
		state->protecting = true;
		break;
	case DISABLE_PROTECTION:
		state->protecting &= pinned;
		break;
	case ERASE_PROTECTION:
		if (!pinned) {
			memset(state->protection, 0xff, sizeof(state->protection));
			array_occupy(model, MODEL_CONFIGURING, T_PE);
		}
		break;
	case PROGRAM_PROTECTION:
		if (!pinned)
			program_protection(model);
		break;
	case LOCK_DOWN:
		lock_down(model);
		break;
	case BINARY_PAGES:
	case STANDARD_PAGES:
		set_page_size(model, state->selection.address == BINARY_PAGES);
		break;
	default:
		judge_breach(model, "is followed by bytes that mean nothing");
	}
}

static void receive_security(struct model *model, const uint8_t *mosi, size_t size)
{
	command_receive_register(model, mosi, size, 0, SECURITY_USER_SIZE);
}

static void write_security(struct model *model)
{
	const struct model_selection *selection = &model->state.selection;

	if (model_part_is_at25pe(model->part)) {
		judge_breach(model, "this part cannot program its security register");
		return;
	}
	if (selection->address || selection->data_bytes < SECURITY_USER_SIZE)
		judge_breach(model, "needs three zeros and then all 64 bytes");
	if (!selection->address)
		command_write_security(model);
}

enum {
	LATER = MODEL_D | MODEL_E,
	EARLIER = MODEL_ORIGINAL | MODEL_D,
	ALL = MODEL_ORIGINAL | LATER,
	READS = NAMES_PAGE | NAMES_BYTE,
	IN_BUFFER = NAMES_BYTE | BESIDE_ARRAY,
	CHANGES = NAMES_PAGE | WRITES,
};

/* clang-format off */
const struct model_command model_at45_commands[] = {
	/* opcode, generations, header bytes, buffer, rules, send, receive, end */
	{0xd7, LATER,   1, 0, ANY_TIME,             send_status, NULL, NULL},
	{0x57, ALL,     1, 0, ANY_TIME,             send_status, NULL, NULL},
	{0x84, ALL,     4, 1, IN_BUFFER,            NULL, receive_buffer, NULL},
	{0x87, ALL,     4, 2, IN_BUFFER,            NULL, receive_buffer, NULL},
	{0x88, ALL,     4, 1, CHANGES,              NULL, NULL, program},
	{0x89, ALL,     4, 2, CHANGES,              NULL, NULL, program},
	{0x0b, LATER,   5, 0, READS,                command_send_array, NULL, NULL},
	{0x03, LATER,   4, 0, READS | SLOW,         command_send_array, NULL, NULL},
	{0xe8, LATER,   8, 0, READS,                command_send_array, NULL, NULL},
	{0x68, LATER,   8, 0, READS,                command_send_array, NULL, NULL},
	{0xd2, LATER,   8, 0, READS,                send_page, NULL, NULL},
	{0x52, ALL,     8, 0, READS,                send_page, NULL, NULL},
	{0x81, LATER,   4, 0, CHANGES,              NULL, NULL, erase_page},
	{0x50, LATER,   4, 0, CHANGES,              NULL, NULL, erase_block},
	{0x7c, LATER,   4, 0, CHANGES,              NULL, NULL, erase_sector},
	{0xc7, LATER,   4, 0, WRITES,               NULL, NULL, erase_chip},
	{0x83, ALL,     4, 1, CHANGES,              NULL, NULL, replace},
	{0x86, ALL,     4, 2, CHANGES,              NULL, NULL, replace},
	{0x82, ALL,     4, 1, CHANGES | NAMES_BYTE, NULL, receive_buffer, replace},
	{0x85, ALL,     4, 2, CHANGES | NAMES_BYTE, NULL, receive_buffer, replace},
	{0x58, EARLIER, 4, 1, CHANGES,              NULL, NULL, rewrite},
	{0x59, EARLIER, 4, 2, CHANGES,              NULL, NULL, rewrite},
	{0x58, MODEL_E, 4, 1, CHANGES | NAMES_BYTE, NULL, receive_changes, rewrite_or_modify},
	{0x59, MODEL_E, 4, 2, CHANGES | NAMES_BYTE, NULL, receive_changes, rewrite_or_modify},
	{0x53, ALL,     4, 1, NAMES_PAGE,           NULL, NULL, transfer},
	{0x55, ALL,     4, 2, NAMES_PAGE,           NULL, NULL, transfer},
	{0x60, ALL,     4, 1, NAMES_PAGE,           NULL, NULL, compare},
	{0x61, ALL,     4, 2, NAMES_PAGE,           NULL, NULL, compare},
	{0xd4, LATER,   5, 1, IN_BUFFER,            send_buffer, NULL, NULL},
	{0xd6, LATER,   5, 2, IN_BUFFER,            send_buffer, NULL, NULL},
	{0xd1, LATER,   4, 1, IN_BUFFER | SLOW,     send_buffer, NULL, NULL},
	{0xd3, LATER,   4, 2, IN_BUFFER | SLOW,     send_buffer, NULL, NULL},
	{0x54, ALL,     5, 1, IN_BUFFER,            send_buffer, NULL, NULL},
	{0x56, ALL,     5, 2, IN_BUFFER,            send_buffer, NULL, NULL},
	{0x9f, LATER,   1, 0, BESIDE_ARRAY,         command_send_id, NULL, NULL},
	{0x32, LATER,   4, 0, 0,                    send_protection, NULL, NULL},
	{0x35, LATER,   4, 0, 0,                    send_lockdown, NULL, NULL},
	{0x77, LATER,   4, 0, 0,                    send_security, NULL, NULL},
	{0x3d, LATER,   4, 0, WRITES,               NULL, receive_setting, configure},
	{0x9b, LATER,   4, 0, WRITES,               NULL, receive_security, write_security},
	{0xb9, LATER,   1, 0, 0,                    NULL, NULL, command_sleep},
	{0x79, MODEL_E, 1, 0, 0,                    NULL, NULL, command_sleep_ultra_deep},
	{0xab, LATER,   1, 0, 0,                    NULL, NULL, command_resume},
	{0},
};
/* clang-format on */
