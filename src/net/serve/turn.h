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

#include "net/serve/context.h"

/* May close the connection, and others of its worker. */
void turn_take(struct turn_context *context, struct connection *connection);

/* The steps of a turn that come between its read and its write, and after: for group.h. */
void turn_run(struct turn_context *context, struct connection *connection, struct slice *input,
              struct reply *reply, const struct cache_key *guess);
void turn_keep_leftovers(struct turn_context *context, struct connection *connection,
                         struct slice input, struct reply *reply);
/* Accounts for what the connection now holds, and begins its wait. May close it. */
void turn_end(struct turn_context *context, struct connection *connection);
