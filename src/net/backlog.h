/* Sending replies, and keeping what the socket does not take. Any failure sets `has_failed`. */
#pragma once

#include "net/connection.h"

/* Writes once, and moves the rest to a new backlog. Leaves `reply` empty. */
void backlog_send_or_keep(struct connection *connection, struct reply *reply);
/* Writes once from the backlog, and frees it if that was all. */
void backlog_send(struct connection *connection);
void backlog_discard(struct connection *connection);
