#include "flashio/model/noise.h"

#include <string.h>

#include "flashio/model/judge.h"

enum { READ_ID = 0x9f, NOISY_INTERVAL = 8 };

static bool is_marginal(const struct model *model)
{
	return model->state.hz > model->faults.errors_above_hz;
}

void noise_select(struct model *model)
{
	struct model_faults *faults = &model->faults;
	struct model_selection *selection = &model->state.selection;

	/* With its opcode behind it and no command, the chip is not listening. */
	if (judge_counts_down(&faults->miss_at_selection))
		selection->header_bytes = 1;
	if (faults->burst_after) {
		faults->burst_after--;
	} else if (faults->burst_length) {
		faults->burst_length--;
		selection->in_burst = true;
	}
}

static void flip_mosi(struct model *model, uint8_t *byte, uint32_t bit)
{
	*byte ^= (uint8_t)(1U << bit);
	model->counters.mosi_errors++;
}

static uint32_t mosi_interval(const struct model *model)
{
	return is_marginal(model) ? model->faults.mosi_error_bits : 0;
}

/* Each bit takes its own chance, since it matters how often two go wrong together. */
uint8_t noise_spoil_header(struct model *model, uint8_t byte)
{
	uint32_t interval = model->faults.mosi_in_commands ? mosi_interval(model) : 0;

	for (uint32_t bit = 0; interval && bit < 8; bit++)
		if (!judge_roll(model, interval))
			flip_mosi(model, &byte, bit);
	return byte;
}

bool noise_reaches_data(const struct model *model)
{
	return model->faults.flip_next_data || mosi_interval(model);
}

void noise_spoil_data(struct model *model, uint8_t *mosi, size_t size, size_t rest)
{
	uint32_t interval = mosi_interval(model);
	size_t at = model->faults.flip_next_data ? judge_roll(model, (uint32_t)rest) : size;

	if (at < size) {
		model->faults.flip_next_data = false;
		flip_mosi(model, &mosi[at], judge_roll(model, 8));
	}
	for (size_t i = 0; interval && i < size; i++)
		if (judge_roll(model, interval) < 8)
			flip_mosi(model, &mosi[i], judge_roll(model, 8));
}

static void flip_bits(struct model *model, uint8_t *miso, size_t size, uint32_t interval)
{
	uint64_t *next = &model->state.bytes_to_error;

	/* None is due yet, or the one that is was drawn for a quieter line. */
	if (!*next || *next > 2ULL * interval)
		*next = 1 + (uint64_t)judge_roll(model, interval) + judge_roll(model, interval);
	while (*next <= size) {
		miso[*next - 1] ^= (uint8_t)(1U << judge_roll(model, 8));
		model->counters.bit_errors++;
		*next += 1 + (uint64_t)judge_roll(model, interval) + judge_roll(model, interval);
	}
	*next -= size;
}

void noise_spoil_miso(struct model *model, uint8_t *miso, size_t size)
{
	const struct model_faults *faults = &model->faults;
	const struct model_selection *selection = &model->state.selection;
	bool reading_id = selection->active && selection->opcode == READ_ID;
	enum model_miso level = selection->in_burst ? faults->burst_level : faults->miso;

	for (size_t i = 0; faults->unstable_id && reading_id && i < size; i++)
		miso[i] ^= (uint8_t)judge_roll(model, 256);
	if (faults->noisy_above_hz && model->state.hz > faults->noisy_above_hz)
		flip_bits(model, miso, size, NOISY_INTERVAL);
	else if (faults->bit_error_interval && is_marginal(model))
		flip_bits(model, miso, size, faults->bit_error_interval);
	if (level != MODEL_MISO_SOUND)
		memset(miso, level == MODEL_MISO_STUCK_LOW ? 0x00 : 0xff, size);
}
