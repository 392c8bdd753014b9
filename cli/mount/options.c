#include "cli/mount/options.h"

#include <fuse_opt.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cli/message.h"
#include "cli/options.h"
#include "fs/fuse/daemon.h"

enum action { READ_ONLY, READ_WRITE, SALVAGE, SYNC, ASYNC, UID, GID, ALLOW, PASS, IGNORE };

/* A name that ends in '=' or '-' is a prefix. */
static const struct known_option {
	const char *name;
	enum action action;
} known_options[] = {
	{"ro", READ_ONLY},
	{"rw", READ_WRITE},
	{"salvage", SALVAGE},
	{"sync", SYNC},
	{"dirsync", SYNC},
	{"async", ASYNC},
	{"uid=", UID},
	{"gid=", GID},
	{"allow_other", ALLOW},
	{"allow_root", ALLOW},

	{"auto_unmount", PASS},
	{"debug", PASS},
	{"dev", PASS},
	{"nodev", PASS},
	{"exec", PASS},
	{"noexec", PASS},
	{"suid", PASS},
	{"nosuid", PASS},
	{"fsname=", PASS},
	{"max_read=", PASS},
	{"context=", PASS},
	{"fscontext=", PASS},
	{"defcontext=", PASS},
	{"rootcontext=", PASS},

	/* Always in force, or of no effect where access times are never written. */
	{"default_permissions", IGNORE},
	{"subtype=", IGNORE},
	{"atime", IGNORE},
	{"noatime", IGNORE},
	{"nodiratime", IGNORE},
	{"relatime", IGNORE},
	{"norelatime", IGNORE},
	{"lazytime", IGNORE},

	/* From fstab, for mount(8) and systemd. */
	{"defaults", IGNORE},
	{"auto", IGNORE},
	{"noauto", IGNORE},
	{"nofail", IGNORE},
	{"_netdev", IGNORE},
	{"user", IGNORE},
	{"user=", IGNORE},
	{"users", IGNORE},
	{"nouser", IGNORE},
	{"owner", IGNORE},
	{"group", IGNORE},
	{"comment=", IGNORE},
	{"x-", IGNORE},
};

struct parser {
	struct mount_options *options;
	bool chose_access;
};

static const struct known_option *find_option(const char *text)
{
	for (size_t i = 0; i < sizeof(known_options) / sizeof(*known_options); i++) {
		const char *name = known_options[i].name;
		size_t length = strlen(name);

		if (!strncasecmp(text, name, length) &&
		    (!text[length] || strchr("=-", name[length - 1])))
			return &known_options[i];
	}
	return NULL;
}

static int parse_user(const char *text, uint32_t *uid)
{
	if (options_number(text, 0, DAEMON_STORED_OWNER - 1, uid))
		return EXIT_OK;

	const struct passwd *user = getpwnam(text);

	if (!user)
		return message_usage("mount", "uid=%s is neither a number nor a user", text);
	*uid = user->pw_uid;
	return EXIT_OK;
}

static int parse_group(const char *text, uint32_t *gid)
{
	if (options_number(text, 0, DAEMON_STORED_OWNER - 1, gid))
		return EXIT_OK;

	const struct group *group = getgrnam(text);

	if (!group)
		return message_usage("mount", "gid=%s is neither a number nor a group", text);
	*gid = group->gr_gid;
	return EXIT_OK;
}

static int pass_on(struct mount_options *options, const char *name, const char *value)
{
	char option[BUFSIZ];

	if (snprintf(option, sizeof(option), "%s%s", name, value) >= (int)sizeof(option))
		return message_usage("mount", "the value of %s is too long", name);
	return fuse_opt_add_opt_escaped(&options->for_fuse, option) ? EXIT_FAILED : EXIT_OK;
}

static int take_option(struct parser *parser, const char *text)
{
	const struct known_option *known = find_option(text);
	struct mount_options *options = parser->options;

	if (!known)
		return message_usage("mount", "unknown mount option '%s'", text);

	const char *value = text + strlen(known->name);

	switch (known->action) {
	case READ_ONLY:
	case READ_WRITE:
		options->read_only = known->action == READ_ONLY;
		break;
	case SALVAGE:
		options->salvage = true;
		break;
	case SYNC:
	case ASYNC:
		options->sync = known->action == SYNC;
		break;
	case UID:
		return parse_user(value, &options->uid);
	case GID:
		return parse_group(value, &options->gid);
	case ALLOW:
		parser->chose_access = true;
		return pass_on(options, known->name, value);
	case PASS:
		return pass_on(options, known->name, value);
	case IGNORE:
		break;
	}
	return EXIT_OK;
}

/* libfuse splits the list, so that a comma can be escaped as it is for other filesystems. */
static int on_option(void *parser, const char *text, int key, struct fuse_args *kept)
{
	(void)key, (void)kept;
	return *text && take_option(parser, text) ? -1 : 0;
}

int mount_options_parse(char *list, struct mount_options *options)
{
	char *words[] = {"dffs", "-o", list, NULL};
	struct fuse_args arguments = FUSE_ARGS_INIT(list ? 3 : 1, words);
	struct parser parser = {.options = options};

	*options = (struct mount_options){.uid = DAEMON_STORED_OWNER, .gid = DAEMON_STORED_OWNER};

	int error = fuse_opt_parse(&arguments, &parser, NULL, on_option);

	fuse_opt_free_args(&arguments);
	if (error)
		return EXIT_USAGE;
	options->read_only = options->read_only || options->salvage;

	/* What root mounts is for everyone whom its permissions admit, like any filesystem. */
	if (!parser.chose_access && geteuid() == 0)
		return pass_on(options, "allow_other", "");
	return EXIT_OK;
}
