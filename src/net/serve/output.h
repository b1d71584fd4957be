/* Sending replies, and keeping what the socket does not take. Any failure fails the connection. */
#pragma once

#include "net/serve/context.h"

/* Starts an empty reply in the context's memory. */
void output_begin(struct turn_context *context, const struct connection *connection,
                  struct reply *reply);

/* Writes once, if anything is unsent. Returns how many bytes went. */
size_t output_write(struct connection *connection, struct reply *reply);
/* The same in two halves, for a caller that writes for itself. Up to TRANSPORT_SPANS_MAX spans. */
size_t output_spans(const struct connection *connection, const struct reply *reply,
                    struct iovec *spans);
void output_note_write(struct connection *connection, struct reply *reply, struct io io);

/* Moves what is unsent to a new backlog, and leaves `reply` empty. */
void output_keep(struct turn_context *context, struct connection *connection, struct reply *reply);
/* Writes once from the backlog, and frees it if that was all. */
void output_write_backlog(struct connection *connection);
