/*
 * A connection's turn: one read, one run of its session, one write.
 *
 *     kept input + read  ->  worker's input  ->  session_run()  ->  worker's reply  ->  write
 *          ^                       |                                     |
 *          +------ unconsumed -----+                          unsent: the backlog
 *
 * Usually nothing is left over, and the turn allocates nothing. Each step is bounded, so a client
 * with more to do goes to the back of the queue rather than holding up the others.
 */
#pragma once

#include "net/connection.h"

/* May close the connection, and others of its worker. */
void turn_take(struct connection *connection);

/* The steps of a turn that come between its read and its write, and after: for group.h. */
void turn_note_requests(struct connection *connection, struct io io);
void turn_run(struct connection *connection, struct slice *input, struct reply *reply);
void turn_keep_leftovers(struct connection *connection, struct slice input, struct reply *reply);
