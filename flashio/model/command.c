#include "flashio/model/command.h"

#include <string.h>

#include "flashio/model/array.h"
#include "flashio/model/judge.h"
#include "flashio/model/part.h"

#define MANUFACTURER 0x1f
#define SLOWEST_ULTRA_DEEP_EXIT_US 240 /* for an E part that borrows the sheet of a D part */

/* A page with extra bytes takes one more address bit. */
static uint32_t byte_bits(const struct model *model)
{
	return model->part->binary_page_bits + (model->state.page_bytes % 256 != 0);
}

uint32_t command_page_of(const struct model *model, uint32_t address)
{
	return address >> byte_bits(model);
}

uint32_t command_byte_of(const struct model *model, uint32_t address)
{
	return address & ((1U << byte_bits(model)) - 1);
}

void command_send_id(struct model *model, uint8_t *miso, size_t size)
{
	const struct model_part *part = model->part;
	bool extended = part->generation == MODEL_E;
	const uint8_t id[] = {MANUFACTURER, part->device_id[0], part->device_id[1], extended, 0};

	for (size_t i = 0; i < size; i++) {
		size_t index = model->state.selection.data_bytes + i;

		miso[i] = index < sizeof(id) - !extended ? id[index] : 0xff;
	}
}

void command_send_array(struct model *model, uint8_t *miso, size_t size)
{
	array_send(model, miso, size, true);
}

void command_receive_register(struct model *model, const uint8_t *mosi, size_t size, uint32_t start,
			      uint32_t wrap)
{
	struct model_state *state = &model->state;

	for (size_t i = 0; i < size; i++)
		state->buffers[0][(start + state->selection.data_bytes + i) % wrap] = mosi[i];
}

void command_write_security(struct model *model)
{
	struct model_state *state = &model->state;

	if (state->security_written) {
		judge_breach(model, "the security register can be programmed only once");
		return;
	}
	for (size_t i = 0; i < SECURITY_USER_SIZE; i++)
		state->security[i] &= state->buffers[0][i];
	state->security_written = true;
	array_occupy(model, MODEL_CONFIGURING, T_OTPP);
}

void command_sleep(struct model *model)
{
	model->state.sleep = MODEL_DEEP;
}

void command_resume(struct model *model)
{
	if (model->state.sleep == MODEL_DEEP)
		model->state.listens_ns = model->now_ns + model->part->sheet->resume_us * 1000ULL;
	model->state.sleep = MODEL_AWAKE;
}

void command_sleep_ultra_deep(struct model *model)
{
	model->state.sleep = MODEL_ULTRA_DEEP;
}

/* An AT25 wakes as if from power-up. The E parts' sheets say only that the buffers are lost. */
void command_leave_ultra_deep(struct model *model)
{
	uint32_t us = model->part->sheet->ultra_deep_exit_us;
	bool protecting = model->state.protecting;

	command_restart(model, us ? us : SLOWEST_ULTRA_DEEP_EXIT_US);
	model->state.protecting = protecting;
}

void command_restart(struct model *model, uint32_t us)
{
	struct model_state *state = &model->state;

	state->sleep = MODEL_AWAKE;
	state->listens_ns = model->now_ns + us * 1000ULL;
	state->page_bytes = model_part_page_size(model->part, state->binary_pages);
	state->protecting = false;
	state->protection_locked = false;
	state->write_enabled = false;
	state->failed = false;
	state->mismatched = false;
	memset(state->buffers, 0xa5, sizeof(state->buffers));
	if (model->part->generation == MODEL_NOR)
		memset(state->protection, 0xff, model->part->sectors);
}
