/* What --http answers, and to whom. This knows no sockets and no library. */
#pragma once

#include "server/core/server.h"

/* The page loads nothing, and its script cannot turn a string into markup even by mistake. */
#define HTTP_CONTENT_POLICY                                                       \
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; " \
    "img-src data:; connect-src 'self'; require-trusted-types-for 'script'"

struct http_request {
    const char *method;
    const char *path;
    const char *authorization; /* or NULL */
};

struct http_answer {
    unsigned status;
    const char *type;
    const char *header, *header_value; /* one more, or NULL */
    char *body;                        /* the caller frees it */
    size_t length;
};

/* False if memory is short. */
bool http_route(struct server *server, const struct http_request *request,
                struct http_answer *answer);
