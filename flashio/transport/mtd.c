#include "flashio/transport/mtd.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define CLASS "/sys/class/mtd"

enum {
	MTD_MAJOR = 90, /* each MTD has two minors: the second is read-only */
	LARGEST_PAGE = 1056,
	LARGEST_CHIP = 32 << 20,
	MOST_READINGS = 24,
};

int mtd_index_of(const char *path)
{
	struct stat status;

	if (stat(path, &status) || !S_ISCHR(status.st_mode) || major(status.st_rdev) != MTD_MAJOR)
		return -1;
	return (int)(minor(status.st_rdev) / 2);
}

/* Whether `text` is `prefix`, a number, and then the character `end`. */
static bool take_number(const char **text, const char *prefix, char end, unsigned *number)
{
	const char *digits = *text + strlen(prefix);
	char *rest;

	if (strncmp(*text, prefix, strlen(prefix)) != 0 || *digits < '0' || *digits > '9')
		return false;

	unsigned long long value = strtoull(digits, &rest, 10);

	*number = (unsigned)value;
	*text = rest;
	return *rest == end && value <= UINT_MAX;
}

/* The text is empty if there is no such attribute. */
static void read_text(int class, unsigned index, const char *attribute, char text[MTD_TEXT_SIZE])
{
	char path[MTD_TEXT_SIZE];

	snprintf(path, sizeof(path), "mtd%u/%s", index, attribute);
	memset(text, 0, MTD_TEXT_SIZE);

	int fd = openat(class, path, O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return;
	if (read(fd, text, MTD_TEXT_SIZE - 1) > 0)
		text[strcspn(text, "\n")] = '\0';
	close(fd);
}

static bool read_number(int class, unsigned index, const char *attribute, unsigned *number)
{
	char text[MTD_TEXT_SIZE];

	read_text(class, index, attribute, text);
	return take_number(&(const char *){text}, "", '\0', number);
}

/*
 * The class links to a path such as .../spi0.1/mtd/mtd2/mtd5, which names the SPI device and
 * then each MTD that this one lies in. A partition's offset counts from the one before it.
 */
static int locate(int class, struct mtd *mtd, uint64_t *offset)
{
	char name[MTD_TEXT_SIZE];
	char target[PATH_MAX] = "";
	bool on_spi = false;

	snprintf(name, sizeof(name), "mtd%u", mtd->index);
	if (readlinkat(class, name, target, sizeof(target) - 1) < 0)
		return -errno;
	for (char *rest = target; rest;) {
		const char *part = strsep(&rest, "/"), *spi = part;
		unsigned first, second;

		if (take_number(&spi, "spi", '.', &first) &&
		    take_number(&spi, ".", '\0', &second)) {
			mtd->bus = first;
			mtd->select = second;
			on_spi = true;
		} else if (take_number(&part, "mtd", '\0', &first) &&
			   read_number(class, first, "offset", &second)) {
			*offset += second;
			mtd->is_partition = true;
		}
	}
	read_text(class, mtd->index, "type", mtd->type);
	if (strcmp(mtd->type, "dataflash") != 0)
		return -EMEDIUMTYPE;
	return on_spi ? 0 : -EINVAL;
}

static int describe(int class, unsigned index, struct mtd *mtd)
{
	uint64_t offset = 0;
	unsigned size, page_size;

	*mtd = (struct mtd){.index = index};

	int error = locate(class, mtd, &offset);

	if (error)
		return error;
	if (!read_number(class, index, "size", &size) ||
	    !read_number(class, index, "writesize", &page_size) || !size || !page_size ||
	    page_size > LARGEST_PAGE || offset + size > LARGEST_CHIP)
		return -EINVAL;
	read_text(class, index, "name", mtd->name);
	mtd->page_size = page_size;
	mtd->first_page = (uint32_t)(offset / page_size);
	mtd->pages = size / page_size;
	return offset % page_size || size % page_size ? -EINVAL : 0;
}

int mtd_describe(unsigned index, struct mtd *mtd)
{
	int class = open(CLASS, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (class < 0)
		return -errno;

	int error = describe(class, index, mtd);

	close(class);
	return error;
}

size_t mtd_find(struct mtd found[MTD_MAX])
{
	int class = open(CLASS, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	struct dirent **entries = NULL;
	size_t count = 0;

	if (class < 0)
		return 0;

	int total = scandirat(class, ".", &entries, NULL, versionsort);

	for (int i = 0; i < total; i++) {
		unsigned index;

		if (count < MTD_MAX &&
		    take_number(&(const char *){entries[i]->d_name}, "mtd", '\0', &index))
			count += !describe(class, index, &found[count]);
		free(entries[i]);
	}
	free(entries);
	close(class);
	return count;
}

static int read_exactly(int fd, uint8_t *bytes, size_t size, size_t offset)
{
	for (size_t done = 0; done < size;) {
		ssize_t moved = pread(fd, bytes + done, size - done, (off_t)(offset + done));

		if (moved > 0)
			done += (size_t)moved;
		else if (!moved || errno != EINTR)
			return moved ? -errno : -EIO;
	}
	return 0;
}

/* `page` holds a first reading. Returns 0 once it is confirmed, 1 if it never is, or an error. */
static int confirm_page(int fd, uint8_t *page, size_t size, size_t offset)
{
	uint8_t again[LARGEST_PAGE];

	for (int readings = 1; readings < MOST_READINGS; readings++) {
		int error = read_exactly(fd, again, size, offset);

		if (error || memcmp(page, again, size) == 0)
			return error;
		memcpy(page, again, size);
	}
	return 1;
}

int mtd_read(const char *path, const struct mtd *mtd, uint8_t *bytes)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	int unsteady = 0, result = 0;

	if (fd < 0)
		return -errno;
	for (size_t page = 0; page < mtd->pages && result >= 0; page++) {
		size_t offset = page * mtd->page_size;

		result = read_exactly(fd, bytes + offset, mtd->page_size, offset);
		if (!result)
			result = confirm_page(fd, bytes + offset, mtd->page_size, offset);
		unsteady += result > 0;
	}
	close(fd);
	return result < 0 ? result : unsteady;
}
