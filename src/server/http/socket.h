/* The listening socket of --http. */
#pragma once

#include "net/address.h"
#include "server/util/failure.h"

/* `text` is HOST:PORT. */
bool http_socket_resolve(const char *text, union address *address, struct failure *failure);
/* Returns a descriptor that does not block, or -1. A dry run accepts an address that is in use. */
int http_socket_open(const union address *address, bool dry_run, struct failure *failure);
/* "127.0.0.1:9150". */
struct address_text http_socket_name(const union address *address);
