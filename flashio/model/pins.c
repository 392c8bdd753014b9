/*
 * The model's pins. A command's header is taken a byte at a time and checked against
 * the rules in its table row; the data that follows moves in bulk.
 */
#include <errno.h>
#include <string.h>

#include "flashio/model/command.h"
#include "flashio/model/judge.h"
#include "flashio/model/noise.h"
#include "flashio/model/part.h"

enum {
	READ_ID = 0x9f,
	RESUME = 0xab,
	PIECE = 64,
};

/* A host has to try these before it knows the part, so ignoring one is no breach. */
static bool is_probe(uint8_t opcode)
{
	return opcode == READ_ID || opcode == RESUME || opcode == 0x05 || opcode == 0x57 ||
	       opcode == 0xd7;
}

static const struct model_command *find_command(const struct model_part *part, uint8_t opcode)
{
	const struct model_command *command =
		part->generation == MODEL_NOR ? model_at25_commands : model_at45_commands;

	for (; command->generations; command++)
		if (command->opcode == opcode && (command->generations & part->generation) &&
		    command->buffer <= part->buffers)
			return command;
	return NULL;
}

/* Why the chip cannot take the command now, or NULL. */
static const char *deafness(const struct model *model, const struct model_command *command)
{
	const struct model_operation *operation = &model->state.operation;

	if (!command)
		return "is not a command of this part";
	if (model->state.sleep == MODEL_ULTRA_DEEP ||
	    (model->state.sleep == MODEL_DEEP && command->opcode != RESUME))
		return "sent while the chip is asleep";
	if (!model_is_busy(model) || (command->rules & ANY_TIME))
		return NULL;
	if (!(command->rules & BESIDE_ARRAY) || operation->work == MODEL_CONFIGURING)
		return "sent while the chip is busy";
	if (command->buffer && command->buffer == operation->buffer)
		return "uses the buffer that the chip is busy with";
	return NULL;
}

/* Which rule a command that the chip could hear has broken, or NULL. */
static const char *broken_rule(const struct model *model, const struct model_command *command)
{
	const struct model_state *state = &model->state;
	const struct model_sheet *sheet = model->part->sheet;

	if (model->now_ns < state->listens_ns)
		return "sent too soon after power-up or waking";
	if (state->hz > (command->rules & SLOW ? sheet->slow_mhz : sheet->max_mhz) * 1000000)
		return "the clock is too fast for this command";
	if ((command->rules & WRITES) && state->just_powered &&
	    model->now_ns - state->powered_ns < sheet->power_to_write_us * 1000ULL)
		return "writes too soon after power-up";
	if ((command->rules & NEEDS_ENABLE) && !state->write_enabled)
		return "is not preceded by Write Enable";
	return NULL;
}

static void take_opcode(struct model *model, uint8_t opcode)
{
	const struct model_command *command = find_command(model->part, opcode);
	const char *fault = deafness(model, command);

	model->state.selection.opcode = opcode;
	if (fault && is_probe(opcode))
		return;
	if (!fault)
		fault = broken_rule(model, command);
	if (fault)
		judge_breach(model, fault);
	else
		model->state.selection.command = command;
}

static void take_address(struct model *model)
{
	struct model_selection *selection = &model->state.selection;
	uint8_t rules = selection->command->rules;
	const char *fault = NULL;

	selection->page = command_page_of(model, selection->address);
	selection->offset = command_byte_of(model, selection->address);
	if ((rules & NAMES_PAGE) && selection->page >= model->page_count)
		fault = "names a page past the end of the array";
	if ((rules & NAMES_BYTE) && selection->offset >= model->state.page_bytes)
		fault = "names a byte past the end of the page";
	if (fault) {
		judge_breach(model, fault);
		selection->command = NULL;
	}
}

static bool is_in_header(const struct model_selection *selection)
{
	return !selection->header_bytes ||
	       (selection->command && selection->header_bytes < selection->command->header_bytes);
}

static void take_header_byte(struct model *model, uint8_t byte)
{
	struct model_selection *selection = &model->state.selection;
	uint32_t index = selection->header_bytes++;

	if (index == 0)
		take_opcode(model, byte);
	else if (index <= ADDRESS_BYTES)
		selection->address = selection->address << 8 | byte;
	if (index == ADDRESS_BYTES)
		take_address(model);
}

static void clock_bytes(struct model *model, size_t size)
{
	uint64_t time = size * model->state.byte_time + model->state.time_fraction;

	model->state.time_fraction = time & 0xffff;
	model_advance(model, time >> 16);
}

static uint8_t idle_level(const struct model *model)
{
	return model->settings.miso_idles_low ? 0x00 : 0xff;
}

/* Each returns how many bytes it moved. */

static size_t receive_data(struct model *model, const uint8_t *mosi, size_t size)
{
	uint8_t heard[PIECE];
	size_t piece = size < PIECE ? size : PIECE;

	if (mosi && !noise_reaches_data(model)) {
		model->state.selection.command->receive(model, mosi, size);
		return size;
	}
	for (size_t i = 0; i < piece; i++)
		heard[i] = mosi ? mosi[i] : 0;
	noise_spoil_data(model, heard, piece, size);
	model->state.selection.command->receive(model, heard, piece);
	return piece;
}

static size_t send_data(struct model *model, uint8_t *miso, size_t size)
{
	const struct model_command *command = model->state.selection.command;
	uint8_t unheard[PIECE];

	if (!miso && size > PIECE)
		size = PIECE;
	/* The status turns to ready within a selection. */
	if ((command->rules & ANY_TIME) && model_is_busy(model))
		size = 1;
	command->send(model, miso ? miso : unheard, size);
	return size;
}

static size_t move_data(struct model *model, const uint8_t *mosi, uint8_t *miso, size_t size)
{
	const struct model_command *command = model->state.selection.command;

	if (command && command->receive)
		size = receive_data(model, mosi, size);
	if (command && command->send)
		size = send_data(model, miso, size);
	else if (miso)
		memset(miso, idle_level(model), size);
	model->state.selection.data_bytes += (uint32_t)size;
	return size;
}

void model_select(struct model *model)
{
	if (model->state.selection.active || !model->powered)
		return;
	model->state.selection = (struct model_selection){.active = true};
	model->state.selections++;
	noise_select(model);
}

void model_exchange(struct model *model, const uint8_t *mosi, uint8_t *miso, size_t size)
{
	struct model_selection *selection = &model->state.selection;

	for (size_t done = 0, piece; done < size; done += piece) {
		if (selection->active && is_in_header(selection)) {
			piece = 1;
			take_header_byte(model, noise_spoil_header(model, mosi ? mosi[done] : 0));
			if (miso)
				miso[done] = idle_level(model);
		} else {
			piece = move_data(model, mosi ? mosi + done : NULL,
					  miso ? miso + done : NULL, size - done);
		}
		clock_bytes(model, piece);
	}
	if (miso && size)
		noise_spoil_miso(model, miso, size);
}

void model_deselect(struct model *model)
{
	struct model_selection *selection = &model->state.selection;
	const struct model_command *command = selection->command;

	if (selection->active && model->state.sleep == MODEL_ULTRA_DEEP)
		command_leave_ultra_deep(model);
	if (command && (command->rules & NEEDS_ENABLE))
		model->state.write_enabled = false;
	if (command && command->end && is_in_header(selection))
		judge_breach(model, "is cut short");
	else if (command && command->end)
		command->end(model);
	if (selection->ends_in_cut)
		model_cut(model);
	selection->ends_in_cut = false;
	selection->active = false;
	selection->command = NULL;
}

uint32_t model_select_ns(const struct model *model)
{
	return model->part->sheet->select_ns;
}

uint32_t model_output_ns(const struct model *model)
{
	return model->part->sheet->output_ns;
}

static int run(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct model *model = context;

	model_round_trip(model);
	for (const struct spi_transfer *at = transfers; count-- && model->powered; at++) {
		if (at->command_size || at->out_size || at->in_size) {
			model_select(model);
			model_exchange(model, at->command, NULL, at->command_size);
			model_exchange(model, at->out, NULL, at->out_size);
			model_exchange(model, NULL, at->in, at->in_size);
			model_deselect(model);
		}
		model_advance(model, at->delay_us * 1000ULL);
	}
	return model->powered ? 0 : -EIO;
}

static uint32_t set_speed(void *context, uint32_t hz)
{
	struct model *model = context;

	model_set_speed(model, hz < model->settings.max_hz ? hz : model->settings.max_hz);
	return model->state.hz;
}

struct spi model_spi(struct model *model)
{
	return (struct spi){.run = run, .set_speed = set_speed, .context = model};
}
