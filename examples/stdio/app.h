#ifndef STDIO_APP_H
#define STDIO_APP_H

/* What the board runs once stdio is on the volume. Returns an exit status. */
int app_run(void);

#endif
