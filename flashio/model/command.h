/* A command as the model knows it. pins.c checks the rules; at45.c and at25.c list them. */
#ifndef DFFS_FLASHIO_MODEL_COMMAND_H
#define DFFS_FLASHIO_MODEL_COMMAND_H

#include "flashio/model/model.h"

#define ADDRESS_BYTES 3U
#define SECURITY_USER_SIZE 64U

enum model_rule {
	NAMES_PAGE = 1,
	NAMES_BYTE = 2,	   /* of a page or buffer */
	ANY_TIME = 4,	   /* even while busy */
	BESIDE_ARRAY = 8,  /* while busy too, unless with the same buffer or a register */
	SLOW = 16,	   /* up to the sheet's lower clock */
	WRITES = 32,	   /* not just after power-up */
	NEEDS_ENABLE = 64, /* a Write Enable, which it uses up */
};

struct model_command {
	uint8_t opcode;
	uint8_t generations;
	uint8_t header_bytes; /* opcode, address and dummies */
	uint8_t buffer;	      /* 1 or 2, or 0 for none */
	uint8_t rules;
	/* Each is optional. The first two carry the bytes that follow the header. */
	void (*send)(struct model *model, uint8_t *miso, size_t size);
	void (*receive)(struct model *model, const uint8_t *mosi, size_t size);
	void (*end)(struct model *model);
};

/* Each ends with an entry that no generation knows. */
extern const struct model_command model_at45_commands[];
extern const struct model_command model_at25_commands[];

/* What both families do alike */

uint32_t command_page_of(const struct model *model, uint32_t address);
uint32_t command_byte_of(const struct model *model, uint32_t address);
void command_send_id(struct model *model, uint8_t *miso, size_t size);
void command_send_array(struct model *model, uint8_t *miso, size_t size);
/* Fills buffer 1 from `start`, wrapping after `wrap` bytes. */
void command_receive_register(struct model *model, const uint8_t *mosi, size_t size, uint32_t start,
			      uint32_t wrap);
void command_write_security(struct model *model);
void command_sleep(struct model *model);
void command_resume(struct model *model);
void command_sleep_ultra_deep(struct model *model);
void command_leave_ultra_deep(struct model *model);
/* Returns all that power-up resets to its default, and listens again after `us`. */
void command_restart(struct model *model, uint32_t us);

#endif
