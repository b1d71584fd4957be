/*
 * libmicrohttpd, loaded only when --http is given: with the TLS library that it brings along, it
 * would add about 3 MiB to every server's resident memory.
 */
#pragma once

#include <microhttpd.h>

#include "server/util/failure.h"

#define MICROHTTPD_FUNCTIONS(X)    \
    X(start_daemon)                \
    X(stop_daemon)                 \
    X(get_daemon_info)             \
    X(get_timeout)                 \
    X(run)                         \
    X(get_connection_info)         \
    X(lookup_connection_value)     \
    X(create_response_from_buffer) \
    X(add_response_header)         \
    X(queue_response)              \
    X(destroy_response)

struct microhttpd {
#define X(name) __typeof__ (&MHD_##name)(name);
    MICROHTTPD_FUNCTIONS(X)
#undef X
};

/* It stays loaded for the life of the process. */
bool microhttpd_load(struct microhttpd *library, struct failure *failure);
