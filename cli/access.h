/*
 * Opening the volume on a device. Every failure is explained on standard error,
 * and calls that can fail return EXIT_OK or EXIT_FAILED.
 */
#ifndef DFFS_CLI_ACCESS_H
#define DFFS_CLI_ACCESS_H

#include "cli/device/device.h"
#include "cli/report/findings.h"
#include "fs/fuse/status.h"

/* It must not move while it is open. */
struct volume {
	struct device device;
	struct fs_config config;  /* the caller may adjust it before volume_mount() */
	struct fs *fs;		  /* NULL until then */
	struct findings findings; /* warnings, unless the caller gives it another `say` */
	struct stage *replica;	  /* if `fs` shows the past, the chip in memory that it is on */
	bool incomplete;	  /* that past may lack files */
	bool unreachable;	  /* errand_error() has found that the device is gone */
	bool doubtful;		  /* it was warned that the file may have lost its newest change */
	bool checking;		  /* private */
};

/* Opens the device only. A failure leaves nothing to close. */
int volume_claim(struct volume *volume, const char *name, const struct device_request *request);

/* The same, but it refuses a file that dffs only reads, such as one in Intel HEX. */
int volume_claim_to_write(struct volume *volume, const char *name, struct device_request request);

/* Whether `salvage` had to put together a file that was cut short or out of place. */
bool volume_was_realigned(const struct volume *volume);

/* Refuses an image with displaced pages, which a mount would take for the end of the log. */
int volume_check_places(struct volume *volume);

/* Explains an error as fs_mount() gives them. */
int volume_explain(struct volume *volume, int error);

/* As fs_check(). Returns the number of findings, or -1 if it could not check. */
int volume_run_check(struct volume *volume, bool repair);

/* Warns of any damage. Falls back to read-only, with a warning, where it cannot write. */
int volume_mount(struct volume *volume);

/* The same, but it refuses instead. */
int volume_mount_as_asked(struct volume *volume);

/* Unmounts, keeping the device. Returns 0, or a negative errno that it has not explained. */
int volume_unmount(struct volume *volume);

/* Lets go of the device. A volume that is still mounted is dropped as a cut would drop it. */
void volume_release(struct volume *volume);

/* Tells an -EIO of the device from one of lost data. Says nothing. */
bool volume_is_reachable(struct volume *volume);

/* Fails if the device is an image whose model has seen the datasheet broken. */
int volume_check_model(struct volume *volume);

/* Fills in the part of `status` that is about the device. */
void volume_describe(struct volume *volume, struct status *status);

/* Whether `target` is a directory, and so stands for a mount and not for a device. */
bool volume_is_mount(const char *target);

/*
 * Describes a live mount if `target` is a directory, and otherwise the volume on
 * that device, which it opens read-only.
 */
int volume_status(const char *target, struct status *status);

#endif
