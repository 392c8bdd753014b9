/* Preloaded, this makes libfuse drop FUSE_STATX, as 3.18 does when it is built without statx. */
#include <dlfcn.h>
#include <fuse_lowlevel.h>
#include <linux/fuse.h>

#define OPCODE_STATX 52 /* since Linux 6.6, so the header may lack it */

__attribute__((visibility("default"))) void fuse_session_process_buf(struct fuse_session *se,
								     const struct fuse_buf *buf)
{
	__typeof__(fuse_session_process_buf) *process = dlsym(RTLD_NEXT, __func__);

	if (((const struct fuse_in_header *)buf->mem)->opcode != OPCODE_STATX)
		process(se, buf);
}
