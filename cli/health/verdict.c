#include "cli/health/verdict.h"

#include <stdio.h>

#include "cli/message.h"

#define WORN_PERCENT 80U     /* of the rated cycles */
#define FULL_PERCENT 95U     /* of the capacity */
#define EARLY_SHARE 2U	     /* a segment fails early in the first half of its rated cycles */
#define BAD_CHIP_PERCENT 5U  /* of the segments have failed early, */
#define BAD_CHIP_SEGMENTS 2U /* and at least this many */

PRINTF_LIKE(4)
static void add(struct verdict *verdict, enum grade grade, const char *kind, const char *format,
		...)
{
	struct reason *reason = &verdict->reasons[verdict->count++];
	va_list arguments;

	*reason = (struct reason){.kind = kind, .grade = grade};
	va_start(arguments, format);
	vsnprintf(reason->text, sizeof(reason->text), format, arguments);
	va_end(arguments);
	if (grade > verdict->grade)
		verdict->grade = grade;
}

static const char *pages_have(uint32_t count)
{
	return count == 1 ? "page has" : "pages have";
}

static void weigh_pages(const struct vitals *vitals, struct verdict *verdict)
{
	if (vitals->device_failed)
		add(verdict, GRADE_FAILING, "device",
		    "the device has stopped answering; unmount it");
	if (vitals->unreadable)
		add(verdict, GRADE_FAILING, "damage",
		    "%u %s become unreadable; unmount the volume and run 'dffs fsck'",
		    vitals->unreadable, pages_have(vitals->unreadable));
	else if (vitals->losses || vitals->health.damaged)
		add(verdict, GRADE_FAILING, "damage",
		    "the volume is damaged; 'dffs fsck' lists what is lost");
	else if (vitals->harmless)
		add(verdict, GRADE_WARNING, "damage",
		    "there is damage, but nothing is lost; run 'dffs fsck --repair'");
	if (vitals->corrected)
		add(verdict, GRADE_WARNING, "corrected_bits",
		    "%u %s a flipped bit, and a second one would lose data; run 'dffs fsck "
		    "--repair'",
		    vitals->corrected, pages_have(vitals->corrected));
}

static void weigh_retired(const struct vitals *vitals, struct verdict *verdict)
{
	const struct wear_report *wear = &vitals->wear;
	uint32_t retired = 0, early = 0;

	for (uint32_t i = 0; i < wear->segment_count; i++) {
		if (wear->segments[i].state != WEAR_RETIRED)
			continue;
		retired++;
		early += wear->segments[i].erases < CHIP_ENDURANCE / EARLY_SHARE;
	}

	bool is_bad =
		early >= BAD_CHIP_SEGMENTS && 100 * early >= BAD_CHIP_PERCENT * wear->segment_count;

	if (early)
		add(verdict, is_bad ? GRADE_FAILING : GRADE_WARNING, "early_failures",
		    "%u of %u segments failed before half of their rated erases; suspect the chip, "
		    "its supply or its wires",
		    early, wear->segment_count);
	if (retired > early)
		add(verdict, GRADE_WARNING, "retired",
		    "%u of %u segments have worn out; plan to replace the chip", retired - early,
		    wear->segment_count);
}

static void weigh_wear(const struct wear_health *wear, struct verdict *verdict)
{
	uint64_t percent = 100ULL * wear->highest_erases / CHIP_ENDURANCE;

	if (percent >= WORN_PERCENT)
		add(verdict, percent >= 100 ? GRADE_FAILING : GRADE_WARNING, "life",
		    "the most worn segment has had %u%% of its rated erases; replace the chip",
		    (unsigned)percent);
	if (wear->rewrite_limit && wear->oldest > wear->rewrite_limit)
		add(verdict, GRADE_FAILING, "page_age",
		    "a page has an age of %u, past the rewrite limit of %u; copy the files out",
		    wear->oldest, wear->rewrite_limit);
}

static void weigh_room(const struct fs_health *health, struct verdict *verdict)
{
	if (health->worn_out || (health->wear.retired && !health->free))
		add(verdict, GRADE_FAILING, "no_spare",
		    "retired segments have left no room to write in; copy the files to a new chip");
	else if (100ULL * health->free < (100ULL - FULL_PERCENT) * health->capacity)
		add(verdict, GRADE_WARNING, "room",
		    "only %u of %u bytes are free, which slows writes and adds wear; delete files",
		    health->free, health->capacity);
}

void verdict_weigh(const struct vitals *vitals, struct verdict *verdict)
{
	*verdict = (struct verdict){.grade = GRADE_GOOD};
	weigh_pages(vitals, verdict);
	weigh_retired(vitals, verdict);
	weigh_wear(&vitals->health.wear, verdict);
	weigh_room(&vitals->health, verdict);
	if (vitals->boot_loop)
		add(verdict, GRADE_WARNING, "boot_loop",
		    "several mounts in a row lost power before they could save anything; check the "
		    "board's supply and watchdog");
}

const char *verdict_word(enum grade grade)
{
	static const char *const words[] = {"good", "warning", "failing", "unknown"};

	return words[grade];
}
