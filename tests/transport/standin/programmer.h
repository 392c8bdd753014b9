/* A serprog programmer with the stand-in's chip on it. */
#ifndef DFFS_TESTS_TRANSPORT_PROGRAMMER_H
#define DFFS_TESTS_TRANSPORT_PROGRAMMER_H

#include "tests/transport/standin/standin.h"

/*
 * Each prints where it is, as a path or as HOST:PORT on the loopback interface, and
 * serves until it is unplugged, it is killed or its parent exits.
 */
void programmer_serve_pty(struct standin *standin);
void programmer_serve_tcp(struct standin *standin);

#endif
