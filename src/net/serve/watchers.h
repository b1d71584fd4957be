/* Connections that have sent `watch`, and from then on only receive the server's lines. */
#pragma once

#include "net/serve/context.h"

void watchers_add(struct turn_context *context, struct connection *connection);
/* Gives each a turn, since there are new lines. */
void watchers_wake(struct turn_context *context);
/* A watcher's turn. */
void watchers_feed(struct turn_context *context, struct connection *connection);
