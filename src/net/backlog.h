/* Sending replies, and keeping what the socket does not take. Any failure sets `has_failed`. */
#pragma once

#include "net/connection.h"

/* Writes once, if anything is unsent. Returns how many bytes went. */
size_t backlog_write(struct connection *connection, struct reply *reply);
/* The same in two halves, for a caller that writes for itself. Up to TRANSPORT_SPANS_MAX spans. */
size_t backlog_spans(const struct connection *connection, const struct reply *reply,
                     struct iovec *spans);
void backlog_note_write(struct connection *connection, struct reply *reply, struct io io);

/* Moves what is unsent to a new backlog, and leaves `reply` empty. */
void backlog_keep_unsent(struct connection *connection, struct reply *reply);
/* Writes once from the backlog, and frees it if that was all. */
void backlog_send(struct connection *connection);
void backlog_discard(struct connection *connection);
