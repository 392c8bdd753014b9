#include "cli/history/moment.h"

#include <ctype.h>
#include <string.h>
#include <time.h>

#define USE_A_POINT "; give a point that 'dffs history' lists"

/* Reads from `fewest` to `most` digits, whose value is at most `highest`. */
static bool read_number(const char **text, int fewest, int most, uint32_t highest, uint32_t *number)
{
	uint64_t value = 0;
	int count = 0;

	for (; count < most && isdigit((unsigned char)**text); count++)
		value = 10 * value + (uint64_t)(*(*text)++ - '0');
	*number = (uint32_t)value;
	return count >= fewest && value <= highest;
}

static bool skip(const char **text, const char *any)
{
	bool found = **text && strchr(any, **text);

	*text += found;
	return found;
}

static bool read_field(const char **text, int digits, uint32_t highest, int *field)
{
	uint32_t number;
	bool is_valid = read_number(text, digits, digits, highest, &number);

	*field = (int)number;
	return is_valid;
}

/* What is left out counts as its highest value, so that 12:30 takes in all of that minute. */
static bool read_clock(const char **text, struct tm *fields, uint32_t *nanoseconds)
{
	if (!read_field(text, 2, 23, &fields->tm_hour) || !skip(text, ":") ||
	    !read_field(text, 2, 59, &fields->tm_min))
		return false;
	if (!skip(text, ":"))
		return true;
	if (!read_field(text, 2, 59, &fields->tm_sec))
		return false;
	if (!skip(text, ".,"))
		return true;

	const char *start = *text;
	bool is_valid = read_number(text, 1, 9, UINT32_MAX, nanoseconds);

	for (ptrdiff_t digits = *text - start; digits < 9; digits++)
		*nanoseconds = 10 * *nanoseconds + 9;
	return is_valid;
}

static bool read_zone(const char *text, int *seconds_east)
{
	int hours = 0, minutes = 0, sign = *text == '-' ? -1 : 1;

	if (!skip(&text, "Zz") &&
	    (!skip(&text, "+-") || !read_field(&text, 2, 23, &hours) ||
	     ((skip(&text, ":") || *text) && !read_field(&text, 2, 59, &minutes))))
		return false;
	*seconds_east = sign * 60 * (60 * hours + minutes);
	return !*text;
}

static bool parse_time(const char *text, struct fs_time *time)
{
	struct tm fields = {.tm_hour = 23, .tm_min = 59, .tm_sec = 59, .tm_isdst = -1}, normal;
	int seconds_east = 0;

	time->nanoseconds = NANOSECONDS - 1;
	if (!read_field(&text, 4, 9999, &fields.tm_year) || !skip(&text, "-") ||
	    !read_field(&text, 2, 12, &fields.tm_mon) || !skip(&text, "-") ||
	    !read_field(&text, 2, 31, &fields.tm_mday) ||
	    (*text && (!skip(&text, "Tt ") || !read_clock(&text, &fields, &time->nanoseconds))) ||
	    (*text && !read_zone(text, &seconds_east)))
		return false;
	fields.tm_year -= 1900;
	fields.tm_mon--;
	normal = fields;
	time->seconds = *text ? timegm(&normal) - seconds_east : mktime(&normal);
	/* Those calls turn 30 February into a day in March. */
	return normal.tm_mon == fields.tm_mon && normal.tm_mday == fields.tm_mday;
}

bool moment_parse(const char *text, struct moment *moment)
{
	const char *rest = text;

	*moment = (struct moment){0};
	moment->is_point = read_number(&rest, 1, 10, UINT32_MAX, &moment->sequence) &&
			   skip(&rest, ".") &&
			   read_number(&rest, 1, 10, UINT32_MAX, &moment->offset) && !*rest;
	return moment->is_point || parse_time(text, &moment->time);
}

static bool is_later(const struct fs_time *a, const struct fs_time *b)
{
	return a->seconds != b->seconds ? a->seconds > b->seconds : a->nanoseconds > b->nanoseconds;
}

/* The moment lies between the last change up to the time and the first one after it. */
static const char *find_time(const struct journal *journal, const struct fs_time *time,
			     uint32_t *index)
{
	uint32_t before = NO_ENTRY, after = journal->count;

	for (uint32_t i = 0; i < journal->count; i++) {
		const struct journal_entry *entry = &journal->entries[i];

		if (!entry_has_time(entry))
			continue;
		if (!is_later(&entry->time, time))
			before = i;
		else if (after == journal->count)
			after = i;
	}
	if (before == NO_ENTRY)
		return after == journal->count ? "the log has no times, as its writer had no "
						 "clock" USE_A_POINT
					       : "the log does not go back that far" USE_A_POINT;
	if (before > after)
		return "the clock was set back, so that time came more than once" USE_A_POINT;
	*index = after - 1;
	if (journal->entries[before].run != journal->entries[*index].run)
		return "that time falls in a gap in the log" USE_A_POINT;
	for (uint32_t i = before + 1; i < after; i++)
		if (entry_is_change(&journal->entries[i]) && journal->entries[i].is_timed)
			return "changes near that time were made with no clock" USE_A_POINT;
	return NULL;
}

const char *moment_find(const struct journal *journal, const struct moment *moment, uint32_t *index)
{
	if (!moment->is_point)
		return find_time(journal, &moment->time, index);
	for (*index = journal->count; (*index)-- > 0;)
		if (journal->entries[*index].sequence == moment->sequence &&
		    journal->entries[*index].offset == moment->offset)
			return NULL;
	return "the log has no such point, or that part has been erased" USE_A_POINT;
}

const char *moment_format(const struct journal_entry *entry, char text[MOMENT_SIZE])
{
	time_t seconds = (time_t)entry->time.seconds;
	struct tm fields;

	if (!entry_has_time(entry) || !gmtime_r(&seconds, &fields) || fields.tm_year < -900 ||
	    fields.tm_year > 9999 - 1900)
		return NULL;
	strftime(text, MOMENT_SIZE, "%Y-%m-%dT%H:%M:%SZ", &fields);
	return text;
}
