#include "flashio/model/judge.h"

#include <string.h>

#include "flashio/model/command.h"

/* SplitMix64, which is sound from any seed. */
uint64_t judge_mix(uint64_t value)
{
	value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9U;
	value = (value ^ value >> 27) * 0x94d049bb133111ebU;
	return value ^ value >> 31;
}

uint32_t judge_roll(struct model *model, uint32_t bound)
{
	model->random += 0x9e3779b97f4a7c15U;
	return (uint32_t)((judge_mix(model->random) >> 32) * bound >> 32);
}

bool judge_counts_down(uint32_t *countdown)
{
	return *countdown && --*countdown == 0;
}

/* snprintf() would bring a heap into firmware. */
static void append(struct model *model, const char *text)
{
	size_t end = strlen(model->first_breach);

	while (*text && end + 1 < sizeof(model->first_breach))
		model->first_breach[end++] = *text++;
	model->first_breach[end] = '\0';
}

static void append_number(struct model *model, uint32_t number, uint32_t base, int width)
{
	char digits[11] = "";
	char *first = &digits[sizeof(digits) - 1];

	for (; number || width > 0; number /= base, width--)
		*--first = "0123456789ABCDEF"[number % base];
	append(model, first);
}

void judge_breach(struct model *model, const char *what)
{
	const struct model_selection *selection = &model->state.selection;

	if (model->breaches++)
		return;
	model->first_breach[0] = '\0';
	append_number(model, selection->opcode, 16, 2);
	append(model, "h");
	if (selection->command && (selection->command->rules & NAMES_PAGE) &&
	    selection->header_bytes > ADDRESS_BYTES) {
		append(model, ", page ");
		append_number(model, selection->page, 10, 1);
	}
	append(model, ": ");
	append(model, what);
}
