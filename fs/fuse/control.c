#include "fs/fuse/control.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

int control_open(struct control *control, dev_t mount)
{
	struct timespec now;
	char name[96];

	if (pipe2(control->questions, O_NONBLOCK | O_CLOEXEC) ||
	    pipe2(control->answers, O_NONBLOCK | O_CLOEXEC))
		return -errno;
	clock_gettime(CLOCK_MONOTONIC, &now);
	snprintf(name, sizeof(name), CONTROL_NAME, (uintmax_t)mount,
		 (intmax_t)now.tv_sec * 1000000000 + now.tv_nsec, control->questions[0],
		 control->answers[0]);
	control->name = memfd_create(name, MFD_CLOEXEC);
	return control->name < 0 ? -errno : 0;
}

bool control_receive(const struct control *control, struct control_question *question)
{
	*question = (struct control_question){0};
	return read(control->questions[0], question, sizeof(*question)) >=
	       (ssize_t)CONTROL_SHORT_QUESTION;
}

void control_reply(const struct control *control, uint32_t ticket, enum control_outcome outcome)
{
	const struct control_answer answer = {ticket, outcome};
	struct control_answer unread;

	/* The pipe is full only of answers to clients that gave up. */
	while (write(control->answers[1], &answer, sizeof(answer)) < 0 && errno == EAGAIN &&
	       read(control->answers[0], &unread, sizeof(unread)) > 0)
		continue;
}

void control_close(struct control *control, enum control_outcome outcome)
{
	const int fds[] = {control->name, control->questions[0], control->questions[1],
			   control->answers[0], control->answers[1]};

	if (control->name >= 0)
		control_reply(control, 0, outcome);
	for (size_t i = 0; i < sizeof(fds) / sizeof(*fds); i++)
		if (fds[i] >= 0)
			close(fds[i]);
	*control = CONTROL_CLOSED;
}
