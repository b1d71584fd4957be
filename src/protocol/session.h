/*
 * One client's conversation: bytes in, engine calls, bytes out. It knows no sockets.
 *
 * A session keeps no pointer to its input, its reply or its thread, so that a worker can share one
 * buffer of each kind among its clients, and a session can change workers between passes.
 *
 * A datagram is a whole input: give it a new session, run that until it needs input, and close it.
 */
#pragma once

#include "protocol/core/state.h"
#include "protocol/host.h"
#include "protocol/reply.h"
#include "protocol/session_upload.h"

void session_init(struct session *session, enum session_protocol protocol, int descriptor,
                  bool datagram);
/* Releases whatever it holds, in any state. Call outside a batch. */
void session_close(struct session *session, struct protocol_context *context);

/*
 * Makes one pass: serves the requests at the front of `input`, in a cache batch of its own, and
 * appends to `reply`. Advances `input` past what it has consumed. The rest must begin the next
 * pass's input.
 */
enum session_stop session_run(struct session *session, struct protocol_context *context,
                              struct slice *input, struct reply *reply);

/* What is probably the key of the first request in `input`, to prefetch; or one of length 0. */
struct cache_key session_guess_key(const struct session *session, struct cache_worker *worker,
                                   struct slice input);
/* As session_run(), given the guess for this input, or NULL. That key is not hashed again. */
enum session_stop session_run_guessed(struct session *session, struct protocol_context *context,
                                      struct slice *input, struct reply *reply,
                                      const struct cache_key *guess);
