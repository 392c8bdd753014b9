#include "cli/cause.h"

static const char *const names[] = {
	[CAUSE_OTHER] = "other",	   [CAUSE_INTERRUPTED] = "interrupted",
	[CAUSE_NO_ADAPTER] = "no_adapter", [CAUSE_ADAPTER_LOST] = "adapter_lost",
	[CAUSE_BAD_LINK] = "bad_link",	   [CAUSE_NO_CHIP] = "no_chip",
	[CAUSE_WRONG_CHIP] = "wrong_chip", [CAUSE_WRONG_PAGE_SIZE] = "wrong_page_size",
	[CAUSE_BAD_PAGE] = "bad_page",	   [CAUSE_CHIP_STUCK] = "chip_stuck",
	[CAUSE_PROTECTED] = "protected",   [CAUSE_HOLDS_DATA] = "holds_data",
	[CAUSE_NO_VOLUME] = "no_volume",   [CAUSE_DAMAGED] = "damaged",
	[CAUSE_DIFFERS] = "differs",	   [CAUSE_BAD_IMAGE] = "bad_image",
	[CAUSE_BAD_INPUT] = "bad_input",   [CAUSE_BAD_OUTPUT] = "bad_output",
	[CAUSE_NO_SPACE] = "no_space",
};

static struct {
	enum cause cause;
	bool has_page;
	uint32_t page;
} noted;

int cause_note(enum cause cause, int status)
{
	if (status && noted.cause == CAUSE_OTHER)
		noted.cause = cause;
	return status;
}

int cause_note_page(enum cause cause, uint32_t page, int status)
{
	if (status && noted.cause == CAUSE_OTHER) {
		noted.has_page = true;
		noted.page = page;
	}
	return cause_note(cause, status);
}

const char *cause_name(void)
{
	return names[noted.cause];
}

bool cause_page(uint32_t *page)
{
	*page = noted.page;
	return noted.has_page;
}
