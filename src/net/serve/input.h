/* Reading requests, and keeping those that are left over. Any failure fails the connection. */
#pragma once

#include "net/serve/context.h"

/* Reads once, and leaves in `input` all that the session has yet to see. False if nothing came. */
bool input_receive(struct turn_context *context, struct connection *connection,
                   struct slice *input);
/* For a caller that has read the connection's requests itself. */
void input_note_requests(struct connection *connection, struct io io);

/* Reads for a session that cannot run yet, so that its client can finish writing. */
void input_read_ahead(struct connection *connection);
/* Reads once, and drops what came. */
enum io_status input_discard(struct turn_context *context, struct connection *connection);

/* Keeps `rest`, the end of either the connection's own input or the context's. */
void input_keep(struct turn_context *context, struct connection *connection, struct slice rest);
