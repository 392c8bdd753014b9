/* The filesystem called in this process, making the calls that the daemon would. */
#include <errno.h>
#include <string.h>

#include "bench/report.h"
#include "bench/target.h"
#include "tests/support/rig.h"

#define HANDLES 4

static struct rig *rig;
static struct {
	uint32_t ino; /* 0 if the handle is free */
	bool writing;
} handles[HANDLES];

/* A clock that moves as a host's would, since times take room in the records. */
static struct fs_time device_time(void *context)
{
	uint64_t now = ((const struct rig *)context)->model.now_ns;

	return (struct fs_time){1800000000 + (int64_t)(now / 1000000000),
				(uint32_t)(now % 1000000000)};
}

static void format(const struct chip *chip)
{
	if (rig)
		rig_free(rig);
	rig = rig_new(chip->name, 0, RIG_HOST);
	rig->config.now = device_time;
	rig->model.settings.round_trip_ns = BENCH_ROUND_TRIP_NS;
	model_set_speed(&rig->model, BENCH_HZ);
	rig->flash.hz = BENCH_HZ;
	report_must(rig_format(rig, NULL), "format", chip->name);
}

static void mount(void)
{
	report_must(rig_mount(rig), "mount", "the volume");
}

static void unmount(void)
{
	report_must(rig_unmount(rig), "unmount", "the volume");
}

static void read_meter(struct meter *meter)
{
	*meter = (struct meter){rig->model.now_ns, rig->model.breaches, rig->model.counters};
}

static void get_info(struct fs_info *info)
{
	fs_get_info(rig->fs, info);
}

static double daemon_seconds(void)
{
	return 0;
}

/* Paths are at most one directory deep. Leaves `*path` at the last name. */
static int find_parent(const char **path, uint32_t *parent)
{
	const char *slash = strchr(*path, '/');
	char name[FS_NAME_MAX + 1] = {0};

	*parent = FS_ROOT;
	if (!slash)
		return 0;
	memcpy(name, *path, (size_t)(slash - *path));
	*path = slash + 1;
	return fs_lookup(rig->fs, FS_ROOT, name, parent);
}

static int find(const char *path, uint32_t *ino)
{
	uint32_t parent;
	int error = find_parent(&path, &parent);

	return error ? error : fs_lookup(rig->fs, parent, path, ino);
}

static int make(const char *path, uint32_t mode, uint32_t *ino)
{
	uint32_t parent;
	int error = find_parent(&path, &parent);

	return error ? error
		     : fs_create(rig->fs, parent, path, &(struct fs_new){.mode = mode}, ino);
}

static int take_handle(uint32_t ino, bool writing)
{
	for (int handle = 0; handle < HANDLES; handle++) {
		if (!handles[handle].ino) {
			handles[handle].ino = ino;
			handles[handle].writing = writing;
			return handle;
		}
	}
	return -EMFILE;
}

static int create_file(const char *path)
{
	uint32_t ino;
	int error = make(path, FS_TYPE_REGULAR | 0644, &ino);

	return error ? error : take_handle(ino, true);
}

static int open_file(const char *path, bool writing)
{
	uint32_t ino;
	int error = find(path, &ino);

	return error ? error : take_handle(ino, writing);
}

static int read_file(int handle, uint32_t offset, void *data, size_t size)
{
	return fs_read(rig->fs, handles[handle].ino, offset, data, size);
}

static int write_file(int handle, uint32_t offset, const void *data, size_t size)
{
	return fs_write(rig->fs, handles[handle].ino, offset, data, size);
}

static int sync_root(void)
{
	return fs_sync(rig->fs);
}

static int sync_file(int handle)
{
	(void)handle;
	return sync_root();
}

/* Closing a written file makes it durable. */
static int close_file(int handle)
{
	handles[handle].ino = 0;
	return handles[handle].writing ? sync_root() : 0;
}

static int make_directory(const char *path)
{
	uint32_t ino;

	return make(path, FS_TYPE_DIRECTORY | 0755, &ino);
}

static int rename_file(const char *from, const char *to)
{
	uint32_t from_parent, to_parent;
	int error = find_parent(&from, &from_parent);

	if (!error)
		error = find_parent(&to, &to_parent);
	return error ? error : fs_rename(rig->fs, from_parent, from, to_parent, to, 0);
}

static int unlink_file(const char *path)
{
	uint32_t parent;
	int error = find_parent(&path, &parent);

	return error ? error : fs_unlink(rig->fs, parent, path);
}

static int list(const char *path)
{
	struct fs_entry entry = {0};
	uint32_t ino;
	int count = 0;
	int result = find(path, &ino);

	if (result)
		return result;
	while ((result = fs_list(rig->fs, ino, entry.next, &entry)) > 0)
		count++;
	return result ? result : count;
}

struct model *direct_model(void)
{
	return &rig->model;
}

size_t direct_memory(void)
{
	return rig->heap.used;
}

const struct target direct_target = {
	.description = "in process",
	.format = format,
	.mount = mount,
	.unmount = unmount,
	.read_meter = read_meter,
	.get_info = get_info,
	.daemon_seconds = daemon_seconds,
	.create = create_file,
	.open = open_file,
	.read = read_file,
	.write = write_file,
	.sync = sync_file,
	.close = close_file,
	.mkdir = make_directory,
	.rename = rename_file,
	.unlink = unlink_file,
	.list = list,
	.sync_root = sync_root,
};
