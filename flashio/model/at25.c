/* The commands of the modelled AT25DF021A, less its dual, sequential and reset modes. */
#include <string.h>

#include "flashio/model/array.h"
#include "flashio/model/command.h"
#include "flashio/model/judge.h"

enum { LOCK_BIT = 0x80, GLOBAL_BITS = 0x3c };

static uint8_t *protection_of(struct model *model)
{
	return &model->state.protection[model->state.selection.page / model_sector_pages(model)];
}

static uint32_t protected_sectors(const struct model *model)
{
	uint32_t count = 0;

	for (uint32_t sector = 0; sector < model->part->sectors; sector++)
		count += model->state.protection[sector] != 0;
	return count;
}

static void send_status(struct model *model, uint8_t *miso, size_t size)
{
	const struct model_state *state = &model->state;
	uint32_t sectors = protected_sectors(model);
	unsigned busy = model_is_busy(model);
	unsigned first = (unsigned)state->protection_locked << 7 | (unsigned)state->failed << 5 |
			 (unsigned)!model->settings.write_protect << 4 |
			 (unsigned)(sectors == model->part->sectors) << 3 |
			 (unsigned)(sectors > 0) << 2 | (unsigned)state->write_enabled << 1 | busy;

	for (size_t i = 0; i < size; i++)
		miso[i] = (uint8_t)((state->selection.data_bytes + i) % 2 ? busy : first);
}

static void send_protection(struct model *model, uint8_t *miso, size_t size)
{
	memset(miso, *protection_of(model), size);
}

static void send_security(struct model *model, uint8_t *miso, size_t size)
{
	const struct model_selection *at = &model->state.selection;

	for (size_t i = 0; i < size; i++)
		miso[i] =
			model->state
				.security[(at->address + at->data_bytes + i) % MODEL_SECURITY_SIZE];
}

/* Bytes that are not sent stay erased. */
static void receive(struct model *model, const uint8_t *mosi, size_t size, uint32_t wrap)
{
	const struct model_selection *selection = &model->state.selection;

	if (!selection->data_bytes)
		memset(model->state.buffers[0], 0xff, wrap);
	command_receive_register(model, mosi, size, selection->address, wrap);
}

static void receive_page(struct model *model, const uint8_t *mosi, size_t size)
{
	receive(model, mosi, size, model->state.page_bytes);
}

static void receive_security(struct model *model, const uint8_t *mosi, size_t size)
{
	receive(model, mosi, size, SECURITY_USER_SIZE);
}

static bool has_data(struct model *model)
{
	if (!model->state.selection.data_bytes)
		judge_breach(model, "has no data");
	return model->state.selection.data_bytes;
}

static void program(struct model *model)
{
	if (has_data(model))
		array_start(model, MODEL_PROGRAMMING, T_P, model->state.selection.page, 1);
}

static void write_security(struct model *model)
{
	if (has_data(model))
		command_write_security(model);
}

static void erase(struct model *model, uint32_t bytes, enum model_time time)
{
	uint32_t pages = bytes / model->state.page_bytes;

	array_start(model, MODEL_ERASING, time, model->state.selection.page / pages * pages, pages);
}

static void erase_page(struct model *model)
{
	erase(model, 256, T_PE);
}

static void erase_4k(struct model *model)
{
	erase(model, 4096, T_BE);
}

static void erase_32k(struct model *model)
{
	erase(model, 32768, T_BE_32K);
}

static void erase_64k(struct model *model)
{
	erase(model, 65536, T_SE);
}

static void erase_chip(struct model *model)
{
	if (!protected_sectors(model))
		array_start(model, MODEL_ERASING, T_CE, 0, model->page_count);
}

static void enable_write(struct model *model)
{
	model->state.write_enabled = true;
}

static void disable_write(struct model *model)
{
	model->state.write_enabled = false;
}

static void protect(struct model *model)
{
	if (!model->state.protection_locked)
		*protection_of(model) = 0xff;
}

static void unprotect(struct model *model)
{
	if (!model->state.protection_locked)
		*protection_of(model) = 0x00;
}

/* Its one byte of data arrives as the address. */
static void write_status(struct model *model)
{
	struct model_state *state = &model->state;
	uint32_t global = state->selection.address & GLOBAL_BITS;

	if (state->protection_locked && model->settings.write_protect)
		return;
	if (!state->protection_locked && (global == 0 || global == GLOBAL_BITS))
		memset(state->protection, global ? 0xff : 0x00, model->part->sectors);
	state->protection_locked = state->selection.address & LOCK_BIT;
}

enum { READS = NAMES_PAGE | NAMES_BYTE, CHANGES = NAMES_PAGE | WRITES | NEEDS_ENABLE };

/* clang-format off */
const struct model_command model_at25_commands[] = {
	/* opcode, generations, header bytes, buffer, rules, send, receive, end */
	{0x05, MODEL_NOR, 1, 0, ANY_TIME,                  send_status, NULL, NULL},
	{0x06, MODEL_NOR, 1, 0, 0,                         NULL, NULL, enable_write},
	{0x04, MODEL_NOR, 1, 0, 0,                         NULL, NULL, disable_write},
	{0x02, MODEL_NOR, 4, 0, CHANGES | NAMES_BYTE,      NULL, receive_page, program},
	{0x0b, MODEL_NOR, 5, 0, READS,                     command_send_array, NULL, NULL},
	{0x03, MODEL_NOR, 4, 0, READS | SLOW,              command_send_array, NULL, NULL},
	{0x81, MODEL_NOR, 4, 0, CHANGES,                   NULL, NULL, erase_page},
	{0x20, MODEL_NOR, 4, 0, CHANGES,                   NULL, NULL, erase_4k},
	{0x52, MODEL_NOR, 4, 0, CHANGES,                   NULL, NULL, erase_32k},
	{0xd8, MODEL_NOR, 4, 0, CHANGES,                   NULL, NULL, erase_64k},
	{0x60, MODEL_NOR, 1, 0, WRITES | NEEDS_ENABLE,     NULL, NULL, erase_chip},
	{0xc7, MODEL_NOR, 1, 0, WRITES | NEEDS_ENABLE,     NULL, NULL, erase_chip},
	{0x36, MODEL_NOR, 4, 0, NAMES_PAGE | NEEDS_ENABLE, NULL, NULL, protect},
	{0x39, MODEL_NOR, 4, 0, NAMES_PAGE | NEEDS_ENABLE, NULL, NULL, unprotect},
	{0x3c, MODEL_NOR, 4, 0, NAMES_PAGE,                send_protection, NULL, NULL},
	{0x01, MODEL_NOR, 2, 0, NEEDS_ENABLE,              NULL, NULL, write_status},
	{0x9b, MODEL_NOR, 4, 0, WRITES | NEEDS_ENABLE,     NULL, receive_security, write_security},
	{0x77, MODEL_NOR, 6, 0, 0,                         send_security, NULL, NULL},
	{0x9f, MODEL_NOR, 1, 0, 0,                         command_send_id, NULL, NULL},
	{0xb9, MODEL_NOR, 1, 0, 0,                         NULL, NULL, command_sleep},
	{0x79, MODEL_NOR, 1, 0, 0,                         NULL, NULL, command_sleep_ultra_deep},
	{0xab, MODEL_NOR, 1, 0, 0,                         NULL, NULL, command_resume},
	{0},
};
/* clang-format on */
