/*
 * --http: a thread that answers a few read-only routes. routes.h has what it says.
 *
 * It serves HTTP_CLIENTS_MAX clients at once, one request each. A client's time is limited, and a
 * newcomer displaces the oldest, so idle or slow ones cannot keep a health check out.
 */
#pragma once

#include "net/address.h"
#include "server/core/server.h"

#define HTTP_CLIENTS_MAX 16

struct http;

/* Loads the library and binds, as the settings say, so call it before the sandbox is entered. */
struct http *http_open(struct server *server, struct failure *failure);

/* These accept NULL. */
bool http_start(struct http *http, struct failure *failure);
void http_close(struct http *http);
/* Where it listens, or NULL. */
const union address *http_address(const struct http *http);
