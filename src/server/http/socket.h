/* The listening socket of --http. */
#pragma once

#include "server/util/failure.h"

/* `address` is HOST:PORT. Returns a descriptor that does not block, or -1. */
int http_socket_open(const char *address, struct failure *failure);
bool http_socket_is_exposed(int descriptor);
