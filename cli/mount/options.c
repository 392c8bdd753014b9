#include "cli/mount/options.h"

#include <fuse_opt.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "cli/history/open.h"
#include "cli/message.h"
#include "cli/options.h"
#include "fs/fuse/control.h"

enum action {
	READ_ONLY,
	READ_WRITE,
	SALVAGE,
	AT,
	REMOUNT,
	SYNC,
	ASYNC,
	INTR,
	NOINTR,
	UID,
	GID,
	ALLOW,
	PASS,
};

/* A name that ends in '=' or '-' is a prefix. */
static const struct known_option {
	const char *name;
	enum action action;
} known_options[] = {
	{"ro", READ_ONLY},	{"rw", READ_WRITE},
	{"salvage", SALVAGE},	{"remount", REMOUNT},
	{"sync", SYNC},		{"dirsync", SYNC},
	{"async", ASYNC},	{"uid=", UID},
	{"gid=", GID},		{"allow_other", ALLOW},
	{"allow_root", ALLOW},	{"intr", INTR},
	{"nointr", NOINTR},	{"at=", AT},

	{"auto_unmount", PASS}, {"debug", PASS},
	{"fsname=", PASS},	{"max_read=", PASS},
	{"context=", PASS},	{"fscontext=", PASS},
	{"defcontext=", PASS},	{"rootcontext=", PASS},
};

/* With "no" before it, each name sets its flag. */
static const struct flag_option {
	const char *name;
	unsigned long flag;
} flag_options[] = {
	{"dev", MS_NODEV},
	{"exec", MS_NOEXEC},
	{"suid", MS_NOSUID},
	{"symfollow", MS_NOSYMFOLLOW},
};

static const char *const ignored_options[] = {
	/* Always in force, or of no effect here. */
	"default_permissions", "subtype=", "acl", "user_xattr", "atime", "noatime", "diratime",
	"nodiratime", "relatime", "norelatime", "strictatime", "nostrictatime", "lazytime",
	"nolazytime", "iversion", "noiversion", "mand", "nomand", "silent", "loud",
	/* From fstab, for mount(8) and systemd. */
	"defaults", "auto", "noauto", "nofail", "_netdev", "user", "user=", "users", "nouser",
	"nousers", "owner", "noowner", "group", "nogroup", "comment=", "helper=", "uhelper=", "x-",
	/* From the mount table, in a remount. */
	"user_id=", "group_id=", "seclabel"};

#define COUNT(array) (sizeof(array) / sizeof(*(array)))

struct parser {
	struct mount_options *options;
	bool sloppy;
	bool chose_access;
};

static bool matches(const char *text, const char *name)
{
	size_t length = strlen(name);

	return !strncasecmp(text, name, length) &&
	       (!text[length] || strchr("=-", name[length - 1]));
}

static int parse_user(const char *text, uint32_t *uid)
{
	if (options_number(text, 0, CONTROL_STORED_OWNER - 1, uid))
		return EXIT_OK;

	const struct passwd *user = getpwnam(text);

	if (!user)
		return message_usage("mount", "uid=%s is neither a number nor a user", text);
	*uid = user->pw_uid;
	return EXIT_OK;
}

static int parse_group(const char *text, uint32_t *gid)
{
	if (options_number(text, 0, CONTROL_STORED_OWNER - 1, gid))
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

static int take_known(struct parser *parser, const struct known_option *known, const char *value)
{
	struct mount_options *options = parser->options;

	switch (known->action) {
	case READ_ONLY:
	case READ_WRITE:
		options->read_only = known->action == READ_ONLY;
		break;
	case SALVAGE:
		options->salvage = true;
		break;
	case AT:
		if (snprintf(options->at, sizeof(options->at), "%s", value) >=
		    (int)sizeof(options->at))
			return message_usage("mount", "the value of at= is too long");
		return history_check_moment("mount", value);
	case REMOUNT:
		options->remount = true;
		break;
	case SYNC:
	case ASYNC:
		options->sync = known->action == SYNC;
		options->async = !options->sync;
		break;
	case INTR:
	case NOINTR:
		options->intr = known->action == INTR;
		options->nointr = !options->intr;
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
	}
	return EXIT_OK;
}

static int take_flag(struct mount_options *options, const struct flag_option *option, bool sets)
{
	*(sets ? &options->set : &options->cleared) |= option->flag;
	*(sets ? &options->cleared : &options->set) &= ~option->flag;

	/* The daemon sees to this one, which libfuse may not know. */
	if (option->flag == MS_NOSYMFOLLOW)
		return EXIT_OK;
	return pass_on(options, sets ? "no" : "", option->name);
}

static int take_option(struct parser *parser, const char *text)
{
	bool negated = !strncasecmp(text, "no", strlen("no"));

	for (size_t i = 0; i < COUNT(known_options); i++)
		if (matches(text, known_options[i].name))
			return take_known(parser, &known_options[i],
					  text + strlen(known_options[i].name));
	for (size_t i = 0; i < COUNT(flag_options); i++)
		if (matches(text + (negated ? strlen("no") : 0), flag_options[i].name))
			return take_flag(parser->options, &flag_options[i], negated);
	for (size_t i = 0; i < COUNT(ignored_options); i++)
		if (matches(text, ignored_options[i]))
			return EXIT_OK;
	return parser->sloppy ? EXIT_OK : message_usage("mount", "unknown mount option '%s'", text);
}

/* libfuse splits the list, so that a comma can be escaped as it is for other filesystems. */
static int on_option(void *parser, const char *text, int key, struct fuse_args *kept)
{
	(void)key, (void)kept;
	return *text && take_option(parser, text) ? -1 : 0;
}

int mount_options_parse(char *list, bool sloppy, struct mount_options *options)
{
	char *words[] = {"dffs", "-o", list, NULL};
	struct fuse_args arguments = FUSE_ARGS_INIT(list ? 3 : 1, words);
	struct parser parser = {.options = options, .sloppy = sloppy};

	*options = (struct mount_options){.uid = CONTROL_STORED_OWNER, .gid = CONTROL_STORED_OWNER};

	int error = fuse_opt_parse(&arguments, &parser, NULL, on_option);

	fuse_opt_free_args(&arguments);
	if (error)
		return EXIT_USAGE;
	if (options->remount && *options->at)
		return message_usage("mount", "a remount cannot change at=; unmount first");
	options->read_only = options->read_only || options->salvage || *options->at;

	/* What root mounts is for everyone whom its permissions admit, like any filesystem. */
	if (!parser.chose_access && geteuid() == 0)
		return pass_on(options, "allow_other", "");
	return EXIT_OK;
}
