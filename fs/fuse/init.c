/*
 * What is agreed with the kernel when a mount begins.
 *
 * Unless it is told that the daemon takes privileges away (FUSE_HANDLE_KILLPRIV_V2), the
 * kernel asks for a file's security.capability before every write, which doubles the
 * round trips of small writes. privileges.c is right whether or not the kernel is told.
 */
#include <linux/fuse.h>
#include <sys/uio.h>
#include <unistd.h>

#include "fs/fuse/handlers.h"

/* About a second of programming. A larger request would gain nothing. */
#define MAX_WRITE (128U << 10)

void handle_init(void *context, struct fuse_conn_info *connection)
{
	struct daemon *daemon = context;

	/*
	 * The first is an older form of the above, which saves nothing. Without the second, the
	 * kernel truncates on open by an ordinary setattr. The third would drop the page cache at
	 * each write. With the fourth, the kernel leaves in that cache what was read during a
	 * direct write.
	 */
	connection->want &= ~(unsigned)(FUSE_CAP_HANDLE_KILLPRIV | FUSE_CAP_ATOMIC_O_TRUNC |
					FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_ASYNC_DIO);
	/* A default access control list takes the place of the umask, so we apply that. */
	connection->want |= connection->capable & (FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_POSIX_ACL |
						   FUSE_CAP_DONT_MASK | FUSE_CAP_EXPORT_SUPPORT);
#ifdef FUSE_CAP_HANDLE_KILLPRIV_V2
	connection->want |= connection->capable & FUSE_CAP_HANDLE_KILLPRIV_V2;
#endif
	connection->max_write = MAX_WRITE;
	connection->max_read = daemon->max_read;
	daemon->initialised = true;
}

/* libfuse 3.14 to 3.16 cannot ask for it, but let us read and write the messages for them. */
#if !defined(FUSE_CAP_HANDLE_KILLPRIV_V2) && defined(FUSE_HANDLE_KILLPRIV_V2) &&                   \
	FUSE_VERSION >= FUSE_MAKE_VERSION(3, 14)

static ssize_t read_request(int fd, void *buffer, size_t room, void *context)
{
	const struct fuse_in_header *header = buffer;
	struct daemon *daemon = context;
	ssize_t size = read(fd, buffer, room);

	if (size > 0 && header->opcode == FUSE_INIT)
		daemon->init_flags = ((const struct fuse_init_in *)(header + 1))->flags &
				     FUSE_HANDLE_KILLPRIV_V2;
	return size;
}

/* The kernel sends nothing else until it has the answer to INIT, so that is the next reply. */
static ssize_t write_reply(int fd, struct iovec *parts, int count, void *context)
{
	struct daemon *daemon = context;

	if (daemon->init_flags) {
		if (count == 2 && parts[1].iov_len >= FUSE_COMPAT_22_INIT_OUT_SIZE)
			((struct fuse_init_out *)parts[1].iov_base)->flags |= daemon->init_flags;
		daemon->init_flags = 0;
	}
	return writev(fd, parts, count);
}

int init_prepare(struct daemon *daemon)
{
	const struct fuse_custom_io calls = {.read = read_request, .writev = write_reply};

	return fuse_session_custom_io(daemon->session, &calls, fuse_session_fd(daemon->session));
}

#else

int init_prepare(struct daemon *daemon)
{
	(void)daemon;
	return 0;
}

#endif
