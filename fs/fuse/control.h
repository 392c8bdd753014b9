/*
 * How `dffs unmount` and a remount talk to the daemon: the kernel's unmount returns
 * before the daemon has finished, and a remount never reaches it.
 *
 * The daemon has a pipe for questions and one for answers, which a client opens through
 * /proc/PID/fd. To be found, it holds an empty memory file whose name gives the mount's
 * device number and the two descriptors. So only its user and root can reach it, from
 * any network or mount namespace, and there is no name that another user could take.
 */
#ifndef DFFS_FS_FUSE_CONTROL_H
#define DFFS_FS_FUSE_CONTROL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/* The device number, when it was mounted, and the descriptors for questions and answers. */
#define CONTROL_NAME "dffs-1 %ju %jd %d %d"

/* For `uid` and `gid`: no option replaces them. */
#define CONTROL_STORED_OWNER UINT32_MAX

enum control_outcome {
	CONTROL_DONE,
	CONTROL_FAILED,	       /* the device failed, but no accepted change is lost */
	CONTROL_LOST,	       /* the last changes did not reach the flash */
	CONTROL_BREACH,	       /* the model of an image flagged a breach */
	CONTROL_STILL_MOUNTED, /* in another place, so the daemon goes on */
	CONTROL_UNWRITABLE,    /* the volume stays read-only */
	CONTROL_OTHER_OWNER,   /* uid= or gid= would have to change */
	CONTROL_DIED,	       /* the daemon ended without a word */
	/* A client takes any that it does not know for CONTROL_DIED, so new ones go here. */
	CONTROL_REPLACED, /* the image no longer holds what was written to it */
	CONTROL_OUTCOMES,
};

struct control_question {
	uint32_t ticket; /* not 0 */
	/* Otherwise it asks whether the volume is still mounted, and the rest is unused. */
	bool remount;
	bool read_only;
	bool sync, async; /* with neither, that stays as it is */
	uint32_t uid, gid;
	/* Sent only if one is set. An older daemon drops them, and an older client has none. */
	bool intr, nointr;
};

#define CONTROL_SHORT_QUESTION offsetof(struct control_question, intr)

struct control_answer {
	uint32_t ticket; /* of the question; 0 in the daemon's last word, which is for anyone */
	uint32_t outcome;
};

/* The daemon's side */

struct control {
	int name;
	int questions[2], answers[2];
};

#define CONTROL_CLOSED ((struct control){-1, {-1, -1}, {-1, -1}})

/* Returns 0 or a negative errno. Either way, control_close() follows. */
int control_open(struct control *control, dev_t mount);

/* Call it when questions[0] is readable. False if that was no whole question. */
bool control_receive(const struct control *control, struct control_question *question);

void control_reply(const struct control *control, uint32_t ticket, enum control_outcome outcome);

/* Says the last word. */
void control_close(struct control *control, enum control_outcome outcome);

#endif
