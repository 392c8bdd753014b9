/*
 * The reader for boot loaders. It follows docs/format.md, and shares no code with the rest of dffs.
 * It is one file so that it can be copied into a project. Each part calls only those above it:
 *
 *	The chip	which part it is, and reading its array
 *	Pages		checked, corrected, copied or rebuilt
 *	Mounting	the head, the end of the log, and the order of the segments
 *	The stream	a cursor that runs along frames
 *	Searching	what the records say of the names in a path
 *	Mapping		what they say of where one file's bytes are
 *	Records		the walk through the log that serves both
 *	The calls
 *
 * There is no index. Every question is answered by going through the log from old to new, and
 * letting each record overrule the earlier ones.
 *
 * The first error of a call is kept in `error`. From then on no transfer is made and every page
 * counts as lost, so each loop ends by itself and few callers need to check.
 */
#include "dffs_boot.h"

/* A file is open in the last two. */
enum state { UNMOUNTED, SEARCHING, MAPPING, READING };

static void fail(struct dffs_boot *boot, int error)
{
	if (!boot->error)
		boot->error = error;
}

static uint32_t least(uint32_t a, uint32_t b)
{
	return a < b ? a : b;
}

static uint32_t greatest(uint32_t a, uint32_t b)
{
	return a > b ? a : b;
}

static uint32_t get16(const uint8_t *bytes)
{
	return bytes[0] | (uint32_t)bytes[1] << 8;
}

static uint32_t get32(const uint8_t *bytes)
{
	return get16(bytes) | get16(bytes + 2) << 16;
}

/*
 * memmove() and memset(). Those of a C library can take a tenth as much code as this whole file,
 * and without `volatile` a compiler would call them in place of these loops.
 */
static void move(volatile void *to, const void *from, size_t size)
{
	const bool is_upwards = (uintptr_t)to > (uintptr_t)from;

	for (size_t i = 0; i < size; i++) {
		const size_t at = is_upwards ? size - 1 - i : i;

		((volatile uint8_t *)to)[at] = ((const uint8_t *)from)[at];
	}
}

static void clear(volatile void *to, size_t size)
{
	while (size--)
		((volatile uint8_t *)to)[size] = 0;
}

/* The chip */

enum series { SERIES_NONE, SERIES_ORIGINAL, SERIES_AT45, SERIES_AT25 };

enum {
	OP_AT25_STATUS = 0x05,
	OP_READ = 0x0b,
	OP_ORIGINAL_READ = 0x52,
	OP_ORIGINAL_STATUS = 0x57,
	OP_ID = 0x9f,
	OP_RESUME = 0xab,
	OP_AT45_STATUS = 0xd7,
};

#define MANUFACTURER 0x1fU
#define AT45_READY 0x80U
#define AT45_BINARY_PAGES 0x01U
#define AT25_BUSY 0x01U
#define ORIGINAL_DENSITY_MASK 0x38U
#define ORIGINAL_DENSITY 0x18U

#define POWER_UP_US 20000U /* the original AT45DB041's, and the longest */
#define POLL_US 1000U	   /* longer than any part takes to wake */
#define SILENT_POLLS 1100U /* an AT25DF021A gives no ID while it erases a sector */
#define BUSY_POLLS 7000U   /* an AT45DB641E may take 6.5 s for one */

struct part {
	uint8_t device;	   /* the second byte of the ID */
	uint8_t extended;  /* what its fourth must be at least */
	uint8_t page_bits; /* of the binary page size */
	uint8_t pages_by_256;
};

/* The first row that fits wins. The D, E and AT25PE parts of one size are read alike. */
static const struct part parts[] = {
	{0x24, 0, 8, 8},   /* AT45DB041, first because the original takes this row too */
	{0x22, 0, 8, 2},   /* AT45DB011 */
	{0x23, 0, 8, 4},   /* AT45DB021 */
	{0x25, 0, 8, 16},  /* AT45DB081 */
	{0x26, 0, 9, 16},  /* AT45DB161 */
	{0x27, 0, 9, 32},  /* AT45DB321 */
	{0x28, 1, 8, 128}, /* AT45DB641E */
	{0x28, 0, 10, 32}, /* AT45DB642D */
	{0x43, 0, 8, 4},   /* AT25DF021A */
};

static void transfer(struct dffs_boot *boot, const uint8_t *command, size_t command_size,
		     uint8_t *in, size_t size)
{
	if (!boot->error &&
	    boot->config.transfer(boot->config.context, command, command_size, NULL, 0, in, size))
		boot->error = DFFS_BOOT_ERR_IO;
}

static const uint8_t *ask(struct dffs_boot *boot, uint8_t opcode, size_t size)
{
	transfer(boot, &opcode, 1, (uint8_t *)boot->chunk, size);
	return (uint8_t *)boot->chunk;
}

/* The original has no ID, and is known by its status. Either answer is left in `chunk`. */
static enum series who_answers(struct dffs_boot *boot)
{
	const uint8_t *id = ask(boot, OP_ID, 4);

	if (id[0] == MANUFACTURER)
		return id[1] >> 5 == 2 ? SERIES_AT25 : SERIES_AT45;
	if ((*ask(boot, OP_ORIGINAL_STATUS, 1) & ORIGINAL_DENSITY_MASK) == ORIGINAL_DENSITY)
		return SERIES_ORIGINAL;
	return SERIES_NONE;
}

static const struct part *part_with_id(const uint8_t *id)
{
	for (const struct part *part = parts; part < parts + sizeof(parts) / sizeof(*parts); part++)
		if (id[1] == part->device && id[3] >= part->extended)
			return part;
	return NULL;
}

/* Sets the geometry, and returns whether the chip is idle. */
static bool identify(struct dffs_boot *boot)
{
	const uint8_t *answer = (uint8_t *)boot->chunk;
	const enum series series = who_answers(boot);
	const struct part *part = series == SERIES_ORIGINAL ? parts : part_with_id(answer);

	if (series == SERIES_NONE || !part)
		return false;
	if (series != SERIES_ORIGINAL)
		ask(boot, series == SERIES_AT25 ? OP_AT25_STATUS : OP_AT45_STATUS, 1);
	boot->series = (uint8_t)series;
	boot->address_bits = part->page_bits;
	boot->page_size = UINT32_C(1) << part->page_bits;
	if (series == SERIES_ORIGINAL ||
	    (series == SERIES_AT45 && !(*answer & AT45_BINARY_PAGES))) {
		boot->address_bits++;
		boot->page_size += boot->page_size / 32;
	}
	boot->segment_pages = greatest(32, part->pages_by_256);
	boot->segments = part->pages_by_256 * UINT32_C(256) / boot->segment_pages;
	return series == SERIES_AT25 ? !(*answer & AT25_BUSY) : *answer & AT45_READY;
}

/* A reset of the processor alone can leave the chip asleep, or in the middle of an erase. */
static void start_chip(struct dffs_boot *boot)
{
	boot->config.delay(boot->config.context, POWER_UP_US);
	ask(boot, OP_RESUME, 0);
	for (uint32_t polls = 0; !boot->error; polls++) {
		boot->config.delay(boot->config.context, POLL_US);
		if (identify(boot))
			return;
		if (polls >= (boot->series ? BUSY_POLLS : SILENT_POLLS))
			fail(boot, boot->series ? DFFS_BOOT_ERR_IO : DFFS_BOOT_ERR_NO_CHIP);
	}
}

static void read_array(struct dffs_boot *boot, uint32_t page, uint32_t offset, uint8_t *in,
		       size_t size)
{
	const bool is_original = boot->series == SERIES_ORIGINAL;
	const uint32_t address = page << boot->address_bits | offset;
	const uint8_t command[8] = {is_original ? OP_ORIGINAL_READ : OP_READ,
				    (uint8_t)(address >> 16), (uint8_t)(address >> 8),
				    (uint8_t)address};

	transfer(boot, command, is_original ? 8 : 5, in, size);
}

/* Pages */

#define HEAD_SIZE 2U
#define CRC_SIZE 4U
#define CARRY 0x07ffU
#define OWN 0x0800U
#define COMMIT 0x1000U
#define AFTER_OWN 0x2000U
#define AFTER_COMMIT 0x4000U
#define SINGLE 0x8000U
#define NOT_A_COPY 0x600U
#define BLANK_HEAD 0xffffU
#define LOST 0x07ffU /* in place of a head: no page has this carry, and it has no flag */
#define NONE 0xffffU

#define CRC_POLYNOMIAL 0xedb88320U
#define KEY_FACTOR 0x9e3779b1U
#define KEY_INVERSE 0x0e8b2f51U

#define READINGS 2U
/* A commit that was cut may read well only now and then. Once it was seen, it has to be had. */
#define READINGS_AT_THE_END 64U

enum { SUSPECT_SEGMENT, SUSPECT_PARITY_PAGE, SUSPECT_HEAD_PARITY };

/* What a reading does to the buffer. There is no room for a second one. */
enum use { STORE, LEAVE, XOR };

static uint32_t crc_of(struct dffs_boot *boot, uint32_t crc, const uint8_t *data, uint32_t size)
{
	static const uint32_t nibbles[16] = {
		0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4,
		0x4db26158, 0x5005713c, 0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c,
		0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c,
	};

	if (boot->config.crc)
		return boot->config.crc(boot->config.context, crc, data, size);
	crc = ~crc;
	while (size--) {
		crc ^= *data++;
		crc = crc >> 4 ^ nibbles[crc & 15];
		crc = crc >> 4 ^ nibbles[crc & 15];
	}
	return ~crc;
}

/* The bytes in a page, between its head and its CRC. */
static uint32_t room_of(const struct dffs_boot *boot)
{
	return boot->page_size - HEAD_SIZE - CRC_SIZE;
}

/* Which one bit would make that difference to a page's CRC; past the page if none would. */
static uint32_t flipped_bit(const struct dffs_boot *boot, uint32_t difference)
{
	uint32_t bit = 8 * boot->page_size - 1;

	for (uint32_t effect = 0x80000000U; bit != UINT32_MAX && effect != difference; bit--)
		effect = effect >> 1 ^ (effect & 1 ? CRC_POLYNOMIAL : 0);
	return bit;
}

/* One reading of a page. Gives its head or LOST, and sets `key_shown`; 0 if the page is blank. */
static uint32_t read_once(struct dffs_boot *boot, uint32_t page, enum use use)
{
	const uint32_t size = boot->page_size, segment = page / boot->segment_pages;
	uint8_t *buffer = boot->buffer;
	const uint8_t number[4] = {(uint8_t)page, (uint8_t)(page >> 8)};
	uint32_t crc = crc_of(boot, 0, number, sizeof(number)), head = 0, stored_crc = 0;

	for (uint32_t at = 0, count; at < size; at += count) {
		uint8_t *in = use == STORE ? buffer + at : (uint8_t *)boot->chunk;

		count = least(use == STORE ? size : sizeof(boot->chunk), size - at);
		/* In whole words, so that the CRC is not split between two transfers. */
		if (boot->config.max_transfer && boot->config.max_transfer < count)
			count = (uint32_t)boot->config.max_transfer & ~3U;
		read_array(boot, page, at, in, count);
		crc = crc_of(boot, crc, in, least(count, size - CRC_SIZE - at));
		head = at ? head : get16(in);
		stored_crc = get32(in + count - CRC_SIZE);
		for (uint32_t i = 0; use == XOR && i < count; i++)
			buffer[at + i] ^= in[i];
	}
	boot->key_shown = head == BLANK_HEAD ? 0 : crc ^ stored_crc;
	if (head == BLANK_HEAD || boot->error)
		return LOST;

	const uint32_t key = boot->id_key ^ boot->sequences[segment] * KEY_FACTOR;
	const uint32_t difference = boot->key_shown ^ (page % boot->segment_pages ? key : 0);

	if (!difference)
		return head;

	const uint32_t bit = flipped_bit(boot, difference), crc_bit = bit - 8 * (size - CRC_SIZE);

	if (bit >= 8 * size)
		return LOST;
	if (use != LEAVE)
		buffer[bit / 8] ^= (uint8_t)(1U << bit % 8);
	head ^= bit < 16 ? UINT32_C(1) << bit : 0;
	stored_crc ^= crc_bit < 32 ? UINT32_C(1) << crc_bit : 0;
	if (stored_crc == UINT32_MAX || ((head & CARRY) >= size && (head & CARRY) != NOT_A_COPY))
		return LOST;
	return head;
}

/*
 * A fault of the wires must not pass for a torn page, or the log would seem to end early. So a page
 * is lost only after a second reading, with the chip answering in between.
 */
static uint32_t read_intact(struct dffs_boot *boot, uint32_t page, enum use use)
{
	uint32_t readings = page - boot->end_page <= 1 ? READINGS_AT_THE_END : READINGS, head;

	while ((head = read_once(boot, page, use)) == LOST && --readings)
		if (who_answers(boot) != boot->series)
			fail(boot, DFFS_BOOT_ERR_IO);
	return head;
}

/* Reads a page, or else its copy. Sets `after` to the next page's head, if it came to that. */
static uint32_t read_or_copy(struct dffs_boot *boot, uint32_t page, enum use use, uint32_t *after)
{
	/* What is once merged into the buffer cannot be taken out again, so it is checked first. */
	const enum use first_use = use == XOR ? LEAVE : use;
	uint32_t head = read_intact(boot, page, first_use);

	*after = LOST;
	if (head == LOST && ++page % boot->segment_pages) {
		*after = read_intact(boot, page, first_use);
		if (*after & OWN && (*after & CARRY) != NOT_A_COPY)
			head = (*after & AFTER_OWN ? OWN | NOT_A_COPY : *after & CARRY) |
			       (*after & AFTER_COMMIT ? COMMIT : 0);
	}
	if (head != LOST && use == XOR && read_once(boot, page, XOR) == LOST)
		return LOST;
	return head;
}

/* Gets back the page of the suspect that a rewrite tore. */
static uint32_t rebuild(struct dffs_boot *boot, uint32_t page)
{
	const uint32_t first = page - page % boot->segment_pages;
	const uint32_t parity_page = boot->suspect[SUSPECT_PARITY_PAGE];
	uint32_t head = boot->suspect[SUSPECT_HEAD_PARITY], after;

	if (parity_page / boot->segment_pages >= boot->segments ||
	    read_or_copy(boot, parity_page, STORE, &after) == LOST)
		return LOST;
	for (uint32_t other = first; other < first + boot->segment_pages; other++) {
		const uint32_t its = other == page ? 0 : read_or_copy(boot, other, XOR, &after);

		if (its == LOST)
			return LOST;
		head ^= its;
	}
	return head;
}

/*
 * A page as the log needs it, with LOST for its head if it cannot be had. A lost own page is given
 * as a copy, whose bytes nobody uses. The result lasts until another page is read.
 */
static const uint8_t *load(struct dffs_boot *boot, uint32_t page)
{
	if (boot->loaded != page) {
		uint32_t after, head = read_or_copy(boot, page, STORE, &after);

		if (head == LOST && page / boot->segment_pages == boot->suspect[SUSPECT_SEGMENT])
			head = rebuild(boot, page);
		if (head == LOST && after & AFTER_OWN && page % boot->segment_pages)
			head = OWN;
		boot->buffer[0] = (uint8_t)head;
		boot->buffer[1] = (uint8_t)(head >> 8);
		boot->loaded = page;
	}
	return boot->buffer;
}

/* Mounting */

/* Offsets in a segment's first page. */
enum {
	HEADER_MAGIC = HEAD_SIZE,
	HEADER_VERSION = HEAD_SIZE + 4,
	HEADER_CHIP = HEAD_SIZE + 5,
	HEADER_INCOMPATIBLE = HEAD_SIZE + 8,
	HEADER_PAGE_SIZE = HEAD_SIZE + 9,
	HEADER_FIRST_PAGE = HEAD_SIZE + 13,
	HEADER_PAGES = HEAD_SIZE + 17,
	HEADER_ID = HEAD_SIZE + 21,
	HEADER_SEQUENCE = HEAD_SIZE + 25,
	HEADER_PREVIOUS = HEAD_SIZE + 29,
	HEADER_NEXT = HEAD_SIZE + 47,
	HEADER_CHECKPOINT = HEAD_SIZE + 49,
	HEADER_SUSPECT = HEAD_SIZE + 51,
	HEADER_MAP = HEAD_SIZE + 57,
};

#define MAGIC 0x73666664U /* "dffs" */
#define SEQUENCE_END 0xf0000000U
#define SEQUENCE_REACH 4096U
#define CHECKPOINT_FIXED_SIZE 31U
#define CHECKPOINT_ROW_SIZE 6U
#define REWRITTEN_IN_ONE_GO 2U
#define RELEASE_FRAME 0x014003U /* its length, tag and size */

/* The sectors of each chip, by its code in a header. */
static const uint8_t chip_sectors[] = {0, 1, 8, 8, 16, 4, 4, 16, 64, 32, 8, 8, 16, 16, 64, 32};

/* What the newest header says. */
struct volume {
	uint32_t newest, oldest; /* sequence numbers */
	uint32_t first_page, pages;
	uint32_t next;	  /* the segment that was meant to follow */
	uint32_t sectors; /* 0 if the volume is for a newer dffs */
};

/* The head of an intact page, which is left in the buffer. It is for use before any load(). */
static uint32_t peek(struct dffs_boot *boot, uint32_t page)
{
	return read_intact(boot, page, STORE);
}

/* The sequence number in the segment's header, or 0 if it has none. */
static uint32_t peek_header(struct dffs_boot *boot, uint32_t segment)
{
	const uint32_t page = segment * boot->segment_pages;
	const uint8_t *header = boot->buffer;

	if (peek(boot, page) == LOST || get32(header + HEADER_MAGIC) != MAGIC ||
	    get16(header + HEADER_PAGE_SIZE) != boot->page_size ||
	    page - get32(header + HEADER_FIRST_PAGE) >= get32(header + HEADER_PAGES))
		return 0;
	return get32(header + HEADER_SEQUENCE);
}

static uint32_t id_key_of_header(struct dffs_boot *boot)
{
	return crc_of(boot, 0, boot->buffer + HEADER_ID, 4);
}

/* Takes the newest volume that is older than the one in `volume`. */
static void choose_volume(struct dffs_boot *boot, struct volume *volume)
{
	const uint8_t *header = boot->buffer;

	volume->newest = 0;
	for (uint32_t segment = 0; segment < boot->segments; segment++) {
		const uint32_t sequence = peek_header(boot, segment);

		if (sequence <= volume->newest || sequence >= volume->oldest)
			continue;
		volume->newest = sequence;
		volume->first_page = get32(header + HEADER_FIRST_PAGE);
		volume->pages = get32(header + HEADER_PAGES);
		volume->next = get16(header + HEADER_NEXT);
		volume->sectors = 0;
		if (header[HEADER_VERSION] == 1 && !header[HEADER_INCOMPATIBLE] &&
		    header[HEADER_CHIP] < sizeof(chip_sectors))
			volume->sectors = chip_sectors[header[HEADER_CHIP]];
		boot->id_key = id_key_of_header(boot);
	}
	volume->oldest = volume->newest;
	if (!volume->newest || !volume->sectors)
		fail(boot, volume->newest ? DFFS_BOOT_ERR_FORMAT : DFFS_BOOT_ERR_NO_VOLUME);
}

/*
 * Gets the sequence number of a segment that has no header from its other pages. All are asked
 * if the log may have gone on here. Otherwise pages 1, 2, 4 and so on get past a lost block, and
 * are still quick on a blank chip.
 */
static void deduce_sequence(struct dffs_boot *boot, uint32_t segment, const struct volume *volume)
{
	for (uint32_t index = 1; index < boot->segment_pages - 2;
	     index += segment == volume->next ? 1 : index) {
		const uint32_t page = segment * boot->segment_pages + index;

		peek(boot, page);

		const uint32_t shown = (boot->key_shown ^ boot->id_key) * KEY_INVERSE;

		boot->sequences[segment] = shown;
		if (boot->key_shown && shown <= volume->newest + SEQUENCE_REACH &&
		    (shown == volume->newest + 1 || peek(boot, page + 1) != LOST ||
		     peek(boot, page + 2) != LOST))
			return;
	}
	boot->sequences[segment] = 0;
}

static void number_segments(struct dffs_boot *boot, struct volume *volume)
{
	for (uint32_t segment = 0; segment < boot->segments; segment++) {
		boot->sequences[segment] = 0;
		if (segment * boot->segment_pages - volume->first_page >= volume->pages)
			continue;

		const uint32_t sequence = peek_header(boot, segment);

		if (!sequence) {
			deduce_sequence(boot, segment, volume);
		} else if (id_key_of_header(boot) == boot->id_key) {
			boot->sequences[segment] = sequence;
			volume->oldest = least(volume->oldest, sequence);
		}
	}
}

/* The segment with the highest sequence number below that one, or NONE. */
static uint32_t segment_before(const struct dffs_boot *boot, uint32_t sequence)
{
	uint32_t found = NONE, highest = 0;

	for (uint32_t segment = 0; segment < boot->segments; segment++) {
		if (boot->sequences[segment] > highest && boot->sequences[segment] < sequence) {
			highest = boot->sequences[segment];
			found = segment;
		}
	}
	return found;
}

/* The page of the volume's last commit, or NONE. */
static uint32_t find_end(struct dffs_boot *boot)
{
	for (uint32_t segment = segment_before(boot, SEQUENCE_END); segment != NONE;
	     segment = segment_before(boot, boot->sequences[segment])) {
		for (uint32_t index = boot->segment_pages; index--;) {
			const uint32_t page = segment * boot->segment_pages + index;
			const uint32_t head = peek(boot, page);

			if (head & COMMIT)
				return page;
			if (head & AFTER_COMMIT && index)
				return page - 1;
		}
	}
	return NONE;
}

static void take_suspect(struct dffs_boot *boot, const uint8_t *fields)
{
	for (uint32_t i = 0; i < 3; i++)
		boot->suspect[i] = (uint16_t)get16(fields + 2 * i);
}

/* If a readable checkpoint ends with that page, takes its suspect and fills in `map`. */
static bool take_checkpoint(struct dffs_boot *boot, uint32_t last, uint32_t sectors, uint8_t *map)
{
	const uint32_t rows_at = CHECKPOINT_FIXED_SIZE + 4 * sectors, room = room_of(boot);
	const uint32_t pages_before = (rows_at + CHECKPOINT_ROW_SIZE * boot->segments - 1) / room;
	const uint32_t first = last - pages_before;

	if (pages_before >= last % boot->segment_pages || !(get16(load(boot, last)) & COMMIT))
		return false;
	clear(map, boot->segments / 8);
	for (uint32_t segment = 0; segment < boot->segments; segment++) {
		const uint32_t at = rows_at + CHECKPOINT_ROW_SIZE * segment;

		if (!load(boot, first + at / room)[HEAD_SIZE + at % room])
			map[segment / 8] |= (uint8_t)(1U << segment % 8);
	}
	for (uint32_t page = first; page <= last; page++)
		if ((get16(load(boot, page)) & (OWN | CARRY)) != (OWN | NOT_A_COPY))
			return false;

	const uint32_t after =
		(last + 1) % boot->segment_pages ? get16(load(boot, last + 1)) : LOST;
	const uint8_t *checkpoint = load(boot, first) + HEAD_SIZE;

	if (!(checkpoint[0] & REWRITTEN_IN_ONE_GO) ||
	    (after & (AFTER_COMMIT | SINGLE)) != AFTER_COMMIT)
		take_suspect(boot, checkpoint + 1);
	return true;
}

/* Where the stream's bytes begin in a page. */
static uint32_t stream_start(const struct dffs_boot *boot, uint32_t page)
{
	return page % boot->segment_pages ? HEAD_SIZE : HEADER_MAP + boot->segments / 8;
}

/* A release lies within one page. So it is found here without following frames across pages. */
static void take_releases(struct dffs_boot *boot, uint32_t page, uint8_t *map)
{
	const uint8_t *bytes = load(boot, page);
	uint32_t at = stream_start(boot, page) + (get16(bytes) & CARRY);

	while (!(get16(bytes) & OWN) && at + 4 <= HEAD_SIZE + room_of(boot) && bytes[at]) {
		const uint8_t *frame = bytes + at;

		if ((get32(frame) & 0xffffff) == RELEASE_FRAME)
			map[frame[3] / 8] &= (uint8_t) ~(1U << frame[3] % 8);
		at += frame[0] < 0x80 ? 1U + frame[0] : 2U + (frame[0] & 0x7fU) + frame[1] * 0x80U;
	}
}

static void map_segments(struct dffs_boot *boot, uint32_t sectors, uint8_t *map)
{
	uint32_t page = boot->end_page;

	while (page % boot->segment_pages && !take_checkpoint(boot, page, sectors, map))
		page--;
	if (page % boot->segment_pages == 0) {
		const uint8_t *header = load(boot, page);

		if (get16(header) == LOST)
			fail(boot, DFFS_BOOT_ERR_DAMAGED);
		move(map, header + HEADER_MAP, boot->segments / 8);
		take_suspect(boot, header + HEADER_SUSPECT);
		/* This head was written again after a page failed, and its early releases are
		 * spent. */
		if (get16(header + HEADER_CHECKPOINT) - page <= boot->end_page - page)
			page = get16(header + HEADER_CHECKPOINT);
	}
	for (; page <= boot->end_page; page++)
		take_releases(boot, page, map);
}

/* Puts the segments of the map in order. Each must have a number of its own, up to the head's. */
static void order_segments(struct dffs_boot *boot, const uint8_t *map)
{
	const uint32_t head = boot->end_page / boot->segment_pages;
	uint32_t count = 0, sequence = boot->sequences[head] + 1;

	for (uint32_t segment = 0; segment < boot->segments; segment++) {
		if (map[segment / 8] >> segment % 8 & 1)
			count++;
		else
			boot->sequences[segment] = 0;
	}
	boot->end_position =
		(count - 1) * boot->segment_pages + boot->end_page % boot->segment_pages;
	if (!boot->sequences[head])
		fail(boot, DFFS_BOOT_ERR_DAMAGED);
	while (count-- && !boot->error) {
		const uint32_t segment = segment_before(boot, sequence);

		if (segment == NONE) {
			fail(boot, DFFS_BOOT_ERR_DAMAGED);
			return;
		}
		boot->order[count] = (uint8_t)segment;
		sequence = boot->sequences[segment];
	}
}

/* A small chip leaves more room for the map of a file. */
static void share_memory(struct dffs_boot *boot)
{
	boot->buffer = (uint8_t *)(boot->memory.words + DFFS_BOOT_WORDS) - boot->page_size;
	boot->order = boot->buffer - boot->segments;
	boot->sequences = (uint32_t *)(void *)boot->order - boot->segments;
}

static void find_log(struct dffs_boot *boot)
{
	struct volume volume = {.oldest = SEQUENCE_END};
	uint8_t map[256 / 8];

	/* A volume with no commit is one whose mkfs was cut. */
	while (boot->end_page == NONE && !boot->error) {
		choose_volume(boot, &volume);
		number_segments(boot, &volume);
		boot->end_page = find_end(boot);
	}
	if (!boot->error) {
		map_segments(boot, volume.sectors, map);
		order_segments(boot, map);
	}
}

/* The stream */

#define FRAME_MAX 4608U
#define PAYLOAD_MAX 4096U

static uint32_t page_at(const struct dffs_boot *boot, uint32_t position)
{
	return boot->order[position / boot->segment_pages] * boot->segment_pages +
	       position % boot->segment_pages;
}

/* Checks a header, and returns whether a frame can run on into its segment. */
static bool follows_on(struct dffs_boot *boot, const uint8_t *header, uint32_t position)
{
	const uint8_t *segment = &boot->order[position / boot->segment_pages];

	if (get16(header) == LOST || get32(header + HEADER_SEQUENCE) != boot->sequences[*segment])
		fail(boot, DFFS_BOOT_ERR_DAMAGED);
	return position && get32(header + HEADER_PREVIOUS) == boot->sequences[segment[-1]];
}

/*
 * Goes to the first page of the stream from `position` on, or past the end of the log. The bytes
 * that the page carries then lie between `at` and `limit`.
 */
static void enter_page(struct dffs_boot *boot, uint32_t position)
{
	struct dffs_boot_cursor *cursor = &boot->cursor;
	uint32_t head = 0, page = 0;

	for (; position <= boot->end_position && !boot->error; position++) {
		page = page_at(boot, position);

		const uint8_t *bytes = load(boot, page);

		head = get16(bytes);
		if (position % boot->segment_pages == 0 && !follows_on(boot, bytes, position))
			cursor->is_dropped = true;
		if (!(head & OWN))
			break;
		cursor->must_run_on = false;
	}
	/* If a frame runs into a lost page and out of it, only that frame's bytes are lost. */
	if (head == LOST && cursor->must_run_on && cursor->left > room_of(boot)) {
		cursor->has_lost_page = true;
		head = room_of(boot);
	}
	cursor->position = (uint16_t)position;
	cursor->at = (uint16_t)stream_start(boot, page);
	cursor->limit = (uint16_t)(cursor->at + (head & CARRY));
	cursor->has_run_on = true;
	cursor->must_run_on = !(head & COMMIT);
	if (position > boot->end_position)
		cursor->is_dropped = true;
	else if (cursor->limit > HEAD_SIZE + room_of(boot))
		fail(boot, DFFS_BOOT_ERR_DAMAGED);
}

static bool is_stopped(const struct dffs_boot *boot)
{
	return boot->cursor.is_dropped || boot->error;
}

/*
 * Copies the frame's next bytes, or skips them if `to` is NULL. It stops short if the frame turns
 * out to be incomplete.
 */
static void take(struct dffs_boot *boot, uint8_t *to, uint32_t count)
{
	struct dffs_boot_cursor *cursor = &boot->cursor;

	if (count > cursor->left && !cursor->is_dropped)
		fail(boot, DFFS_BOOT_ERR_DAMAGED);
	while (count && !is_stopped(boot)) {
		const uint32_t here = least(count, (uint32_t)(cursor->limit - cursor->at));

		if (!here && cursor->limit == HEAD_SIZE + room_of(boot))
			enter_page(boot, cursor->position + 1U);
		else if (!here)
			cursor->is_dropped = true;
		if (here && to) {
			const uint8_t *bytes = load(boot, page_at(boot, cursor->position));

			if (get16(bytes) == LOST)
				fail(boot, boot->state == READING ? DFFS_BOOT_ERR_IO
								  : DFFS_BOOT_ERR_DAMAGED);
			move(to, bytes + cursor->at, here);
			to += here;
		}
		cursor->at = (uint16_t)(cursor->at + here);
		cursor->left = (uint16_t)(cursor->left - here);
		count -= here;
	}
}

static void skip(struct dffs_boot *boot, uint32_t count)
{
	take(boot, NULL, count);
}

static uint32_t take_byte(struct dffs_boot *boot)
{
	uint8_t byte = 0;

	take(boot, &byte, 1);
	return byte;
}

static uint64_t take_wide(struct dffs_boot *boot)
{
	uint64_t value = 0, weight = 1;
	uint32_t byte;

	do {
		byte = take_byte(boot);
		value += (byte & 0x7f) * weight;
		weight <<= 7;
	} while (byte & 0x80);
	return value;
}

static uint32_t take_varint(struct dffs_boot *boot)
{
	return (uint32_t)take_wide(boot);
}

static void skip_time(struct dffs_boot *boot)
{
	take_wide(boot);
	skip(boot, 4);
}

/* Skips the rest of the frame, and returns whether it is complete. */
static bool finish_frame(struct dffs_boot *boot)
{
	struct dffs_boot_cursor *cursor = &boot->cursor;

	skip(boot, cursor->left);
	cursor->is_dropped |= cursor->has_run_on && cursor->at != cursor->limit;
	/* The page after a lost one did not bear it out, so that may have held anything. */
	if (cursor->is_dropped && cursor->has_lost_page)
		fail(boot, DFFS_BOOT_ERR_DAMAGED);
	return !is_stopped(boot);
}

/* Goes into the next frame, and returns false at the end of the log. */
static bool begin_frame(struct dffs_boot *boot)
{
	struct dffs_boot_cursor *cursor = &boot->cursor;
	const uint32_t page_end = HEAD_SIZE + room_of(boot);

	cursor->left = 0;
	while (cursor->position <= boot->end_position && !boot->error) {
		if (cursor->has_run_on)
			cursor->at = cursor->limit;

		const uint8_t *bytes = load(boot, page_at(boot, cursor->position));

		/* A page that read well before, and no longer does, must not pass for padding. */
		if (cursor->at < page_end && (bytes[cursor->at] || get16(bytes) == LOST)) {
			boot->frame_place = (uint32_t)cursor->position << 16 | cursor->at;
			boot->is_frame_complete = false;
			cursor->has_run_on = cursor->is_dropped = cursor->has_lost_page = false;
			cursor->limit = (uint16_t)page_end;
			cursor->left = 2;

			const uint32_t length = take_varint(boot);

			if (length > FRAME_MAX)
				fail(boot, DFFS_BOOT_ERR_DAMAGED);
			cursor->left = (uint16_t)length;
			return true;
		}
		enter_page(boot, cursor->position + 1U);
	}
	return false;
}

/* Searching */

enum {
	TAG_TIME = 1,
	TAG_INODE,
	TAG_LINK,
	TAG_TOUCH,
	TAG_ALIVE,
	TAG_HOLE,
	TAG_LOST,
	TAG_PLAIN,
	TAG_DEFLATED,
	WITH_TOUCH = 0x10,
	TAG_SKIPPED = 0x40, /* and all above */
};

enum { TIME_FLAGS = 7, HAS_DEVICE = 8, HAS_XATTRS = 16, WAS_DELETED = 32 };

/* The top four bits of a mode. */
enum { TYPE_DIRECTORY = 4, TYPE_FILE = 8, TYPE_LINK = 16 /* a hard link, which has no mode */ };

#define ROOT 1U
#define XATTRS_AT 0xffff0000U
#define NAMES_AT_ONCE 16U /* the bits of a claim's `names` */

static const char *skip_slashes(const char *path)
{
	while (*path == '/')
		path++;
	return path;
}

static const char *end_of_name(const char *path)
{
	while (*path && *path != '/')
		path++;
	return path;
}

/* A bit for each name of the path that is the one in `search->name`. */
static uint16_t names_matched(const struct dffs_boot_search *search, uint32_t size)
{
	const char *name = search->path;
	uint32_t names = 0;

	for (uint32_t i = 0; *name && i < (search->is_narrow ? 1 : NAMES_AT_ONCE); i++) {
		const char *end = end_of_name(name);
		uint32_t same = 0;

		while (same < size && name + same < end &&
		       (uint8_t)name[same] == search->name[same])
			same++;
		if (same == size && name + same == end)
			names |= UINT32_C(1) << i;
		name = skip_slashes(end);
	}
	return (uint16_t)names;
}

/*
 * A child's record may come before its parent's. So every node with one of the path's names is
 * kept, and the path is followed through them afterwards.
 */
static void note_node(struct dffs_boot *boot, struct dffs_boot_claim *node, uint32_t name_size)
{
	struct dffs_boot_search *search = &boot->memory.search;
	struct dffs_boot_claim *claim = search->claims, *vacant = NULL;

	for (; claim < search->claims + DFFS_BOOT_CLAIMS; claim++) {
		if (claim->id == node->id)
			claim->names = 0;
		if (!claim->names)
			vacant = claim;
	}
	if (!search->path)
		node->names = node->id == boot->file;
	else if (!search->is_narrow || node->parent == boot->file)
		node->names = names_matched(search, name_size);
	if (!node->names)
		return;
	/* Of those that claim one name in one directory, the last to do so has it. */
	search->has_overflowed |= !vacant;
	*(vacant ? vacant : search->claims) = *node;
}

static void note_alive(struct dffs_boot_search *search, uint32_t group, uint64_t mask)
{
	for (struct dffs_boot_claim *c = search->claims; c < search->claims + DFFS_BOOT_CLAIMS; c++)
		if (c->id / 64 == group &&
		    !((uint32_t)(c->id & 32 ? mask >> 32 : mask) >> c->id % 32 & 1))
			c->names = 0;
}

static void note_size(struct dffs_boot_search *search, uint32_t id, uint32_t end)
{
	for (struct dffs_boot_claim *c = search->claims; c < search->claims + DFFS_BOOT_CLAIMS; c++)
		if (c->id == id && c->type == TYPE_FILE && end <= XATTRS_AT)
			c->size = greatest(c->size, end);
}

/* Mapping */

/*
 * The map cuts the file into runs. A run is made of payloads that follow one another both in the
 * file and in the log, so the place of the first finds them all. A place is a page's position in
 * the log, and then in the low 16 bits the frame's offset there. A run with no payloads has one of
 * these instead.
 */
enum { NOT_MAPPED, IS_LOST, IN_A_HOLE, FIRST_PLACE /* no frame begins before it */ };

/* If the map overflows, its last runs are forgotten, and mapped when they are read. */
static uint32_t most_runs(const struct dffs_boot *boot)
{
	/* Two more are needed while a piece is added, and one to mark the end. */
	return (uint32_t)(boot->sequences - boot->memory.words) / 2 - 3;
}

static void clear_map(struct dffs_boot *boot)
{
	boot->memory.runs[0] = (struct dffs_boot_run){0, NOT_MAPPED};
	boot->memory.runs[1].start = boot->size;
	boot->run_count = 1;
	boot->run_place = NOT_MAPPED;
}

static struct dffs_boot_run *run_at(struct dffs_boot *boot, uint32_t offset)
{
	struct dffs_boot_run *run = boot->memory.runs + boot->run_count;

	while (run->start > offset)
		run--;
	return run;
}

/* Moves the runs from that one on, with the mark of the end. */
static void move_runs(struct dffs_boot *boot, struct dffs_boot_run *to,
		      const struct dffs_boot_run *from)
{
	move(to, from, (size_t)(boot->memory.runs + boot->run_count + 1 - from) * sizeof(*from));
	boot->run_count += (uint32_t)(to - from);
}

/* Gives the run that starts at that offset, and cuts one in two if there is none. */
static struct dffs_boot_run *split_at(struct dffs_boot *boot, uint32_t offset)
{
	struct dffs_boot_run *run = run_at(boot, offset);

	if (run->start == offset)
		return run;
	move_runs(boot, run + 1, run);
	run[1].start = offset;
	return run + 1;
}

static void map_range(struct dffs_boot *boot, uint32_t start, uint32_t end, uint32_t place)
{
	struct dffs_boot_run *runs = boot->memory.runs;

	start = greatest(start, boot->map_start);
	end = least(end, boot->size);
	if (start >= end)
		return;

	struct dffs_boot_run *to = split_at(boot, start);
	const struct dffs_boot_run *from = split_at(boot, end);

	if (to == runs || to[-1].place != place)
		to++->place = place;
	move_runs(boot, to, from);
	if (boot->run_count > most_runs(boot)) {
		boot->run_count = most_runs(boot);
		runs[boot->run_count - 1].place = NOT_MAPPED;
		runs[boot->run_count].start = boot->size;
	}
}

/* The cursor is just after the piece's fields. */
static void map_piece(struct dffs_boot *boot, const struct dffs_boot_piece *piece)
{
	const struct dffs_boot_cursor cursor = boot->cursor;
	const uint32_t run_pages = (boot->frame_place >> 16) - (boot->run_place >> 16);

	/* A long run would be slow to read from the middle. */
	if (piece->start != boot->run_end || boot->run_place < FIRST_PLACE ||
	    run_pages >= 2 * boot->segment_pages)
		boot->run_place = boot->frame_place;
	if (piece->tag < TAG_PLAIN)
		boot->run_place = piece->tag == TAG_HOLE ? IN_A_HOLE : IS_LOST;
	boot->run_end = piece->end;
	/* The map cannot be put back, so the frame is first followed to its end. */
	if (!boot->is_frame_complete && !finish_frame(boot)) {
		boot->run_place = NOT_MAPPED;
		return;
	}
	boot->is_frame_complete = true;
	if (piece->tag < TAG_PLAIN)
		boot->cursor = cursor;
	map_range(boot, piece->start, piece->end, boot->run_place);
}

/* Records */

static void take_node(struct dffs_boot *boot, uint32_t tag)
{
	struct dffs_boot_claim node = {.id = take_varint(boot), .type = TYPE_LINK};
	const uint32_t flags = tag == TAG_INODE ? take_byte(boot) : TIME_FLAGS;

	if (tag == TAG_INODE) {
		node.type = take_varint(boot) >> 12 & 15;
		take_varint(boot); /* uid */
		take_varint(boot); /* gid */
	}
	node.size = take_varint(boot);
	if (flags & HAS_DEVICE)
		take_varint(boot);
	if (flags & HAS_XATTRS)
		take_varint(boot);
	for (uint32_t flag = 1; flag & TIME_FLAGS; flag <<= 1)
		if (!(flags & flag))
			skip_time(boot);
	node.parent = take_varint(boot);

	const uint32_t name_size = take_byte(boot);
	const bool is_wanted = boot->state == SEARCHING && !(flags & WAS_DELETED);

	take(boot, is_wanted ? boot->memory.search.name : NULL, name_size);
	if (is_wanted)
		note_node(boot, &node, name_size);
}

/* When reading, it stops at a payload of the open file, and returns true. */
static bool take_piece(struct dffs_boot *boot, uint32_t tag)
{
	struct dffs_boot_piece *piece = &boot->piece;
	const uint32_t id = take_varint(boot);

	piece->tag = tag;
	piece->start = take_varint(boot);
	piece->end = piece->start + (tag == TAG_PLAIN ? boot->cursor.left : take_varint(boot));
	piece->skip = tag == TAG_DEFLATED ? take_varint(boot) : 0;
	if (piece->end < piece->start)
		fail(boot, DFFS_BOOT_ERR_DAMAGED);
	if (boot->state == SEARCHING)
		note_size(&boot->memory.search, id, piece->end);
	else if (id == boot->file && boot->state == MAPPING)
		map_piece(boot, piece);
	else if (id == boot->file && tag >= TAG_PLAIN)
		return true;
	if (tag >= TAG_PLAIN)
		skip(boot, boot->cursor.left);
	return false;
}

static bool take_record(struct dffs_boot *boot)
{
	const uint32_t tag = take_byte(boot), kind = tag & ~(uint32_t)WITH_TOUCH;

	if (kind >= TAG_HOLE && kind <= TAG_DEFLATED)
		return take_piece(boot, kind);
	if (tag >= TAG_SKIPPED) {
		skip(boot, take_varint(boot));
	} else if (tag == TAG_INODE || tag == TAG_LINK) {
		take_node(boot, tag);
	} else if (tag == TAG_TIME) {
		skip_time(boot);
	} else if (tag == TAG_TOUCH) {
		take_varint(boot);
	} else if (tag == TAG_ALIVE) {
		const uint32_t group = take_varint(boot);
		const uint64_t mask = take_wide(boot);

		if (boot->state == SEARCHING)
			note_alive(&boot->memory.search, group, mask);
	} else if (!is_stopped(boot)) {
		fail(boot, DFFS_BOOT_ERR_DAMAGED);
	}
	return false;
}

/* Puts the cursor before the frame at that place, or with 0 before the log's first. */
static void seek(struct dffs_boot *boot, uint32_t place)
{
	boot->cursor.left = 0;
	enter_page(boot, place >> 16);
	if (place)
		boot->cursor.limit = (uint16_t)place;
}

/* Goes through the frames to the end of the log. Returns true if take_piece() stops it earlier. */
static bool walk(struct dffs_boot *boot)
{
	struct dffs_boot_search *search = &boot->memory.search;
	const struct dffs_boot_cursor *cursor = &boot->cursor;

	while (begin_frame(boot)) {
		/* Only a frame that runs on can turn out to be incomplete. */
		const bool runs_on =
			cursor->has_run_on || cursor->at + cursor->left > cursor->limit;
		const size_t undone =
			boot->state == SEARCHING && runs_on ? sizeof(search->claims) : 0;

		move(search->before_frame, search->claims, undone);
		while (cursor->left && !is_stopped(boot))
			if (take_record(boot))
				return true;
		if (!finish_frame(boot))
			move(search->claims, search->before_frame, undone);
	}
	return false;
}

/* The calls */

/* The claim to that name of the path in the directory `file`, or to the inode if no path is set. */
static const struct dffs_boot_claim *claim_to(const struct dffs_boot *boot, uint32_t name)
{
	const struct dffs_boot_search *search = &boot->memory.search;

	for (uint32_t i = 0; i < DFFS_BOOT_CLAIMS; i++)
		if (search->claims[i].names >> name & 1U &&
		    (!search->path || search->claims[i].parent == boot->file))
			return &search->claims[i];
	return NULL;
}

static void gather_claims(struct dffs_boot *boot)
{
	clear(boot->memory.search.claims, sizeof(boot->memory.search.claims));
	seek(boot, 0);
	walk(boot);
}

/* Leaves the id of the path's node in `file`. One walk is enough, unless its names are common. */
static const struct dffs_boot_claim *follow_path(struct dffs_boot *boot)
{
	struct dffs_boot_search *search = &boot->memory.search;

	for (;; search->is_narrow = true) {
		const struct dffs_boot_claim *claim;
		uint32_t found = 0;

		gather_claims(boot);
		for (; (claim = claim_to(boot, found)) != NULL; found++) {
			const char *end = end_of_name(search->path);

			boot->file = claim->id;
			search->path = skip_slashes(end);
			if (*end && claim->type != TYPE_DIRECTORY)
				fail(boot, DFFS_BOOT_ERR_NOT_DIRECTORY);
			if (!*search->path)
				return claim;
		}
		if (search->is_narrow ? !found : !search->has_overflowed && found < NAMES_AT_ONCE)
			fail(boot, DFFS_BOOT_ERR_NOT_FOUND);
		if (boot->error)
			return NULL;
	}
}

/* An error leaves nothing behind that would make the next call fail too. */
static int end_call(struct dffs_boot *boot)
{
	const int error = boot->error;

	if (error) {
		boot->loaded = NONE;
		boot->run_place = NOT_MAPPED;
	}
	boot->error = 0;
	return error;
}

int dffs_boot_mount(struct dffs_boot *boot, const struct dffs_boot_config *config)
{
	clear(boot, sizeof(*boot));
	if (!config->transfer || !config->delay || (config->inflate && !config->inflate_memory) ||
	    (config->max_transfer && config->max_transfer < 64))
		return DFFS_BOOT_ERR_INVALID;
	boot->config = *config;
	boot->loaded = boot->end_page = boot->suspect[SUSPECT_SEGMENT] = NONE;
	start_chip(boot);
	share_memory(boot);
	find_log(boot);
	boot->state = boot->error ? UNMOUNTED : SEARCHING;
	return end_call(boot);
}

int dffs_boot_open(struct dffs_boot *boot, const char *path, uint32_t *size)
{
	struct dffs_boot_search *search = &boot->memory.search;

	if (boot->state == UNMOUNTED)
		return DFFS_BOOT_ERR_INVALID;
	boot->state = SEARCHING;
	boot->file = ROOT;
	search->path = skip_slashes(path);
	search->is_narrow = search->has_overflowed = false;
	if (!*search->path)
		return DFFS_BOOT_ERR_NOT_FILE;

	const struct dffs_boot_claim *claim = follow_path(boot);

	if (claim && claim->type == TYPE_LINK) {
		boot->file = claim->size;
		search->path = NULL;
		gather_claims(boot);
		claim = claim_to(boot, 0);
	}
	if (!claim || claim->type != TYPE_FILE)
		fail(boot, claim ? DFFS_BOOT_ERR_NOT_FILE : DFFS_BOOT_ERR_DAMAGED);
	if (claim && !boot->error) {
		*size = boot->size = claim->size;
		clear_map(boot);
		boot->state = READING;
	}
	return end_call(boot);
}

static void map_file(struct dffs_boot *boot, uint32_t start)
{
	clear_map(boot);
	boot->map_start = start;
	map_range(boot, start, boot->size, IS_LOST); /* unless a record covers it */
	boot->state = MAPPING;
	seek(boot, 0);
	walk(boot);
	boot->state = READING;
	boot->run_place = NOT_MAPPED;
	if (boot->error)
		clear_map(boot);
}

/* The cursor is at the payload, whose data then begins at `skip` in the result. */
static void inflate_piece(struct dffs_boot *boot)
{
	const struct dffs_boot_config *config = &boot->config;
	const struct dffs_boot_piece *piece = &boot->piece;
	const uint32_t size = boot->cursor.left;
	uint8_t *out = config->inflate_memory;

	if (!config->inflate || size > PAYLOAD_MAX) {
		fail(boot, config->inflate ? DFFS_BOOT_ERR_DAMAGED : DFFS_BOOT_ERR_NO_CODEC);
		return;
	}
	take(boot, out + PAYLOAD_MAX, size);

	const size_t made = is_stopped(boot) ? 0
					     : config->inflate(config->context, out + PAYLOAD_MAX,
							       size, out, PAYLOAD_MAX);

	if (made > PAYLOAD_MAX || piece->skip > made ||
	    piece->end - piece->start > made - piece->skip)
		fail(boot, DFFS_BOOT_ERR_IO);
}

/* Makes `piece` the one of that run which holds the offset. It goes on from the last if it can. */
static void find_piece(struct dffs_boot *boot, uint32_t place, uint32_t offset)
{
	struct dffs_boot_piece *piece = &boot->piece;

	if (place != boot->run_place || offset < piece->start) {
		boot->run_place = place;
		piece->end = 0;
		seek(boot, place);
	}
	if (offset < piece->end)
		return;
	do {
		skip(boot, boot->cursor.left);
		if (!walk(boot) || offset < piece->start)
			fail(boot, DFFS_BOOT_ERR_DAMAGED);
	} while (offset >= piece->end && !boot->error);
	if (piece->tag == TAG_DEFLATED)
		inflate_piece(boot);
}

/* Reads from one payload, and returns how many bytes. */
static uint32_t read_payload(struct dffs_boot *boot, uint32_t place, uint32_t offset, uint8_t *to,
			     uint32_t count)
{
	struct dffs_boot_piece *piece = &boot->piece;

	find_piece(boot, place, offset);
	if (boot->error)
		return 0;
	count = least(count, piece->end - offset);
	if (piece->tag == TAG_DEFLATED) {
		move(to,
		     (uint8_t *)boot->config.inflate_memory + piece->skip + (offset - piece->start),
		     count);
		return count;
	}
	skip(boot, offset - piece->start);
	take(boot, to, count);
	piece->start = offset + count;
	/* The frame was complete when it was mapped, so the chip has changed since. */
	if (boot->cursor.is_dropped)
		fail(boot, DFFS_BOOT_ERR_DAMAGED);
	return count;
}

int32_t dffs_boot_read(struct dffs_boot *boot, uint32_t offset, void *data, size_t size)
{
	if (boot->state != READING)
		return DFFS_BOOT_ERR_BAD_FILE;

	uint32_t total = least(boot->size - least(offset, boot->size), INT32_MAX);

	total = size < total ? (uint32_t)size : total;
	for (uint32_t done = 0; done < total && !boot->error;) {
		const uint32_t at = offset + done;
		const struct dffs_boot_run *run = run_at(boot, at);
		const uint32_t count = least(total - done, run[1].start - at);

		if (run->place == NOT_MAPPED) {
			map_file(boot, at);
		} else if (run->place == IN_A_HOLE) {
			clear((uint8_t *)data + done, count);
			done += count;
		} else if (run->place == IS_LOST) {
			fail(boot, DFFS_BOOT_ERR_IO);
		} else {
			done += read_payload(boot, run->place, at, (uint8_t *)data + done, count);
		}
	}
	return boot->error ? end_call(boot) : (int32_t)total;
}
