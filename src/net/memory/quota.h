/*
 * How much memory clients may tie up, server-wide.
 *
 *     buffers   requests not yet served and replies not yet sent. A small allowance is free; the
 *               rest is charged to the cache, up to half of its limit
 *     values    large values on their way in or out. They are in the cache but cannot be evicted,
 *               and uploads are admitted only up to half of its limit
 *     TLS       all that OpenSSL has allocated. Past an allowance of its own it is charged too.
 *               Handshakes are admitted as it has room; an ordinary connection is never refused
 *
 * Together they stay within three quarters, so that items always have the last quarter.
 */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "base/compiler.h"
#include "cache/cache.h"

enum quota_share {
    QUOTA_BUFFERS,
    QUOTA_VALUES,
    QUOTA_TLS,
    QUOTA_SHARES,
};

enum quota_urgency {
    QUOTA_OPTIONAL, /* leaves a quarter of the share for what cannot wait */
    QUOTA_NEEDED,
    QUOTA_FORCED, /* always granted: the caller has a bound of its own */
};

/* Buffers up to this much in all are not charged to the cache. */
#define QUOTA_BUFFER_ALLOWANCE (3 * MIB)
/* What a handshake or an established connection may hold without question. */
#define QUOTA_TLS_ORDINARY (64 * KIB)

/* A connection's claims on TLS's share, beyond being part of OpenSSL's total. */
struct tls_claim {
    size_t handshakes; /* 1 until it is established */
    size_t reserved;   /* what its handshake may yet take of the ordinary amount */
    size_t excess;     /* what it holds beyond that amount */
};

struct quota {
    _Alignas(CACHE_LINE) _Atomic bool is_tight; /* read on every turn */

    _Alignas(CACHE_LINE) struct cache *cache;
    size_t buffer_limit; /* the operator's; 0 for none */

    pthread_mutex_t lock; /* guards what follows; comes before every lock of the cache */
    size_t charged;       /* for buffers */
    struct tls_claim tls; /* the sum of all connections' */
    size_t tls_charged;
    size_t upload_bytes;
    size_t rushed_bytes;
    _Atomic size_t buffer_bytes; /* these two may be read without it */
    _Atomic size_t buffer_count;
};

void quota_init(struct quota *quota, struct cache *cache, size_t buffer_limit);
void quota_destroy(struct quota *quota);

/* Whether workers should read and reply in small bites, so that little is left over. */
static inline bool quota_is_tight(const struct quota *quota)
{
    return load_relaxed(&quota->is_tight);
}

static inline size_t quota_buffer_bytes(const struct quota *quota)
{
    return load_relaxed(&quota->buffer_bytes);
}

static inline size_t quota_buffer_count(const struct quota *quota)
{
    return load_relaxed(&quota->buffer_count);
}

/* Call these outside a batch. A buffer's size is 0 before it is made and after it is freed. */
bool quota_grow_buffer(struct quota *quota, struct cache_worker *worker, size_t old_size,
                       size_t new_size, enum quota_urgency urgency);
void quota_shrink_buffer(struct quota *quota, size_t old_size, size_t new_size);

/*
 * Replaces a connection's claim, and brings the charge in line with OpenSSL's total. False, with
 * the claim as it was, if a new handshake must wait or if an excess may not grow.
 */
bool quota_claim_tls(struct quota *quota, struct cache_worker *worker, struct tls_claim *claim,
                     struct tls_claim wanted);

bool quota_begin_upload(struct quota *quota, size_t size);
void quota_end_upload(struct quota *quota, size_t size);

/* A value that is stored within one turn needs no share, only memory that eviction can free. */
bool quota_begin_rush(struct quota *quota, size_t size);
void quota_end_rush(struct quota *quota, size_t size);

/* Whether values that wait for slow readers have taken part of the items' last quarter. */
bool quota_is_overlent(struct quota *quota);
