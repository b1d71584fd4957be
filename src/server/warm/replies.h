/*
 * The lines with which a source answers `stats`, `lru_crawler metadump` and `mg`.
 *
 * They are untrusted. Each function takes a line without its ending, and returns false for one that
 * is not of its kind. Fields that are not needed are ignored, since later releases add some.
 */
#pragma once

#include <stdint.h>

#include "base/slice.h"
#include "cache/config.h"

/* STAT <name> <value> */
bool reply_parse_stat(struct slice line, struct slice *name, struct slice *value);

struct dump_row {
    char key[CACHE_KEY_MAX];
    size_t key_length;
    uint64_t last_use; /* Unix time, by the source's clock */
    bool fetched;
};

/* key=<URI-encoded> ... la=<time> ... [fetch=yes] ... */
bool reply_parse_row(struct slice line, struct dump_row *row);

struct hit {
    uint32_t value_length;
    uint32_t client_flags;
    int64_t ttl;      /* seconds, rounded up; or -1 for none */
    struct slice key; /* as echoed, if it was asked for */
    bool binary_key;  /* the echo is in base64 */
    bool doubtful;    /* marked stale, or a placeholder for a value that is being fetched */
};

/* VA <length> f<flags> t<ttl> [k<key> [b]] [W] [X] [Z] */
bool reply_parse_hit(struct slice line, struct hit *hit);

/* Whether it is one of the protocol's error lines, which hold no key. */
bool reply_is_error(struct slice line);
/* Whether it refuses a dump only for now: another crawl is running, or the index is growing. */
bool reply_is_busy(struct slice line);
