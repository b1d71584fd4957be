/*
 * A connection whose next request cannot be served until the flash tier has done something.
 *
 *     for reads   They are started together, and the session runs again when the last is over.
 *     for room    Values are on their way out of memory. The session is tried again each
 *                 millisecond, and after a few seconds it evicts instead.
 *
 * Meanwhile the request stays in the connection's input, and the worker serves others.
 */
#pragma once

#include "net/connection/connection.h"

/* Around each run of a session. The second returns what to wait for, in place of `wait`. */
void deferral_before_run(struct connection *connection);
enum connection_wait deferral_after_run(struct connection *connection, enum connection_wait wait,
                                        bool has_advanced);

/* Phases of a worker's round: when reads are over, and at its end. */
void deferral_collect(struct loop *loop);
void deferral_end_round(struct loop *loop);
/* When the next round is due at the latest. */
int64_t deferral_deadline(const struct loop *loop);
