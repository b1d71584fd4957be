/* The ends of a storage request in any protocol: its value is stored, or refused. */
#pragma once

#include "protocol/core/pass.h"
#include "protocol/syntax/line.h"

/* What follows a value: CRLF in the text protocols, and nothing in the binary one. */
static inline size_t terminator_length(const struct session *session)
{
    return session->protocol == SESSION_TEXT ? sizeof CRLF - 1 : 0;
}

static inline bool is_terminator(const struct session *session, const char *at)
{
    return session->protocol != SESSION_TEXT || memcmp(at, CRLF, sizeof CRLF - 1) == 0;
}

request_server store_serve;
/* For a value that lacks its terminator. */
request_server store_serve_bad_chunk;

/* Tells the client why, and swallows the value, none of which has been consumed. */
void store_refuse(struct pass *pass, const struct request *request, enum cache_status reason);
/* Only the cache's part of that: its counters, and the removal of the old value. */
void store_count_refusal(struct cache_worker *worker, const struct request *request,
                         enum cache_status reason);
