/* Finds the first difference between two trees. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "tests/support/require.h"
#include "tests/support/tree.h"

__attribute__((format(printf, 1, 2))) static const char *say(const char *format, ...)
{
	static char words[512];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(words, sizeof(words), format, arguments);
	va_end(arguments);
	return words;
}

static const char *stat_difference(const struct fs_stat *expected, const struct fs_stat *seen)
{
#define FIELD(field)                                                                               \
	{                                                                                          \
#field, expected->field, seen->field                                               \
	}
	const struct {
		const char *name;
		long long expected, seen;
	} fields[] = {
		FIELD(mode),	      FIELD(links),
		FIELD(uid),	      FIELD(gid),
		FIELD(device),	      FIELD(size),
		FIELD(atime.seconds), FIELD(atime.nanoseconds),
		FIELD(mtime.seconds), FIELD(mtime.nanoseconds),
		FIELD(ctime.seconds), FIELD(ctime.nanoseconds),
	};
#undef FIELD

	for (size_t i = 0; i < LENGTH_OF(fields); i++)
		if (fields[i].expected != fields[i].seen)
			return say("inode %u (mode %o): %s is %lld, not %lld", seen->ino,
				   seen->mode, fields[i].name, fields[i].seen, fields[i].expected);
	return NULL;
}

static bool is_all_hole(const uint8_t *kinds)
{
	return kinds[0] == TREE_HOLE && !memcmp(kinds, kinds + 1, FS_EXTENT_SIZE - 1);
}

/* A hole may be stored as zeros, unless it covers a whole extent. */
static const char *data_difference(const struct tree_node *expected, const struct tree_node *seen)
{
	const uint32_t ino = seen->stat.ino, size = seen->stat.size;

	if (!memcmp(expected->data, seen->data, size) &&
	    !memcmp(expected->kinds, seen->kinds, size))
		return NULL;
	for (uint32_t at = 0; at < size; at++) {
		if ((expected->kinds[at] == TREE_LOST) != (seen->kinds[at] == TREE_LOST))
			return say("inode %u: byte %u is %s", ino, at,
				   seen->kinds[at] == TREE_LOST ? "lost" : "no longer lost");
		if (seen->kinds[at] != TREE_LOST && expected->data[at] != seen->data[at])
			return say("inode %u: byte %u is %02x, not %02x", ino, at, seen->data[at],
				   expected->data[at]);
		if (seen->kinds[at] == TREE_HOLE && seen->data[at])
			return say("inode %u: byte %u is data in a hole", ino, at);
	}
	for (uint32_t at = 0; at + FS_EXTENT_SIZE <= size; at += FS_EXTENT_SIZE)
		if (is_all_hole(expected->kinds + at) && !is_all_hole(seen->kinds + at))
			return say("inode %u: the hole at %u is filled", ino, at);
	return NULL;
}

/* Names an xattr of `ino` that `from` has and `in` lacks or has with another value. */
static const char *unmatched_xattr(const struct tree *from, const struct tree *in, uint32_t ino)
{
	for (uint32_t i = 0; i < from->xattr_count; i++) {
		const struct tree_xattr *xattr = &from->xattrs[i];

		if (xattr->ino != ino)
			continue;
		const struct tree_xattr *match = tree_xattr(in, ino, xattr->name);

		if (!match || match->size != xattr->size ||
		    memcmp(match->value, xattr->value, xattr->size) != 0)
			return say("inode %u: the xattr %.40s differs", ino, xattr->name);
	}
	return NULL;
}

const char *tree_inode_difference(const struct tree *expected, const struct tree *seen,
				  uint32_t ino)
{
	const struct tree_node *ours = tree_node(expected, ino), *theirs = tree_node(seen, ino);

	if (!theirs)
		return say("inode %u is missing", ino);
	if (ours->xattrs_lost != theirs->xattrs_lost)
		return say("inode %u: the xattrs are lost on one side only", ino);
	const char *difference = stat_difference(&ours->stat, &theirs->stat);

	if (!difference && !seen->is_outline)
		difference = data_difference(ours, theirs);
	if (!difference)
		difference = unmatched_xattr(expected, seen, ino);
	return difference ? difference : unmatched_xattr(seen, expected, ino);
}

static const char *unmatched_name(const struct tree *from, const struct tree *in,
				  const char *verdict)
{
	for (uint32_t i = 0; i < from->name_count; i++) {
		const struct tree_name *name = &from->names[i];
		const struct tree_name *match = tree_name(in, name->directory, name->text);

		if (!match || match->ino != name->ino)
			return say("%.40s (inode %u) in directory %u %s", name->text, name->ino,
				   name->directory, verdict);
	}
	return NULL;
}

const char *tree_difference(const struct tree *expected, const struct tree *seen)
{
	const char *difference = unmatched_name(expected, seen, "is missing");

	if (!difference && seen->name_count != expected->name_count)
		difference = unmatched_name(seen, expected, "should not be there");
	for (uint32_t i = 0; !difference && i < seen->node_count; i++)
		difference = tree_inode_difference(expected, seen, seen->nodes[i].stat.ino);
	return difference;
}

void tree_require(const struct tree *expected, struct fs *fs)
{
	struct tree *seen = tree_capture(fs);
	const char *difference = tree_difference(expected, seen);

	require(!difference, "%s", difference);
	tree_free(seen);
}
