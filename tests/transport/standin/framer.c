#include "tests/transport/standin/framer.h"

#include <endian.h>
#include <string.h>

enum { SET_UP = 0xc0, SELECT = 0xc1, READ = 0xc3, WRITE = 0xc4 };
enum { HEAD_SIZE = 3, DATA_MAX = FRAMER_FRAME_SIZE - HEAD_SIZE, TOP_HZ = 60000000 };

/* Places in a frame that sets up, counted from its opcode */
enum {
	AT_MASTER = 5,
	AT_POLARITY = 9,
	AT_PHASE = 11,
	AT_DIVISOR = 15,
	AT_BIT_ORDER = 17,
	AT_FILLER = 23,
	AT_SELECT_POLARITY = 24,
	SET_UP_SIZE = 29,
};

/* A frame that selects has five bytes for each of two pins. */
enum { SELECT_SIZE = 13, AT_SECOND_PIN = 8, CHANGES = 0x80, RELEASES = 0x40 };

static void set_up(struct standin *standin, const uint8_t *frame)
{
	if (frame[AT_MASTER] != 4 || frame[AT_MASTER + 1] != 1 || frame[AT_POLARITY] ||
	    frame[AT_PHASE] || frame[AT_BIT_ORDER] || frame[AT_SELECT_POLARITY])
		standin_misuse(standin,
			       "not a master in mode 0, high bit first, with CS active low");
	if (frame[AT_FILLER])
		standin_misuse(standin, "only zeros are modelled on MOSI during a read");
	standin_set_speed(standin, TOP_HZ >> (frame[AT_DIVISOR] >> 3 & 7));
	standin->is_set_up = true;
}

static void move_select(struct standin *standin, const uint8_t *frame)
{
	if (frame[AT_SECOND_PIN] & CHANGES)
		standin_misuse(standin, "the second chip select is moved");
	if (!(frame[HEAD_SIZE] & CHANGES))
		return;
	/* It cannot let go of its pins, so only a chip that is left selected counts as driven. */
	standin->driven_pins = !(frame[HEAD_SIZE] & RELEASES);
	(standin->driven_pins ? model_select : model_deselect)(&standin->model);
}

static void run_frame(struct standin *standin, const uint8_t *frame, size_t size)
{
	uint32_t count;

	if (frame[0] == SET_UP && size == SET_UP_SIZE) {
		set_up(standin, frame);
		standin->acknowledged = SET_UP;
	} else if (!standin->is_set_up) {
		standin_misuse(standin, "frame %02X comes before SPI is set up", frame[0]);
	} else if (frame[0] == SELECT && size == SELECT_SIZE) {
		move_select(standin, frame);
	} else if (frame[0] == WRITE) {
		model_exchange(&standin->model, frame + HEAD_SIZE, NULL, size - HEAD_SIZE);
		standin->acknowledged = WRITE;
	} else if (frame[0] == READ && size == HEAD_SIZE + sizeof(count)) {
		memcpy(&count, frame + HEAD_SIZE, sizeof(count));
		standin->reply_size = le32toh(count);
	} else {
		standin_misuse(standin, "frame %02X of %zu bytes is not modelled", frame[0], size);
	}
}

bool framer_take(struct standin *standin, const uint8_t *frame, size_t size)
{
	if (standin->acknowledged || standin->reply_size) {
		standin_misuse(standin, "a frame is sent before the last reply has been read");
		return false;
	}
	if (size <= HEAD_SIZE || size > FRAMER_FRAME_SIZE ||
	    frame[1] + 256U * frame[2] != size - HEAD_SIZE)
		standin_misuse(standin, "a transfer of %zu bytes is not one frame", size);
	else
		run_frame(standin, frame, size);
	return true;
}

size_t framer_give(struct standin *standin, uint8_t frame[FRAMER_FRAME_SIZE])
{
	uint32_t size = standin->reply_size < DATA_MAX ? standin->reply_size : DATA_MAX;

	if (standin->acknowledged) {
		memcpy(frame, (uint8_t[]){(uint8_t)standin->acknowledged, 1, 0, 0}, HEAD_SIZE + 1);
		standin->acknowledged = 0;
		return HEAD_SIZE + 1;
	}
	if (!size)
		return 0;
	memcpy(frame, (uint8_t[]){READ, (uint8_t)size, (uint8_t)(size >> 8)}, HEAD_SIZE);
	model_exchange(&standin->model, NULL, frame + HEAD_SIZE, size);
	standin->reply_size -= size;
	return HEAD_SIZE + size;
}
