/*
 * How much memory clients may tie up, server-wide.
 *
 *     buffers   requests not yet served and replies not yet sent. A small allowance is free; the
 *               rest is charged to the cache, up to half of its limit
 *     values    large values on their way in or out. They are in the cache but cannot be evicted,
 *               and uploads are admitted only up to half of its limit
 *     TLS       what OpenSSL keeps for each connection. It is never refused, but past an allowance
 *               of its own it is charged too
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
    QUOTA_SHARES,
};

enum quota_urgency {
    QUOTA_OPTIONAL, /* leaves a quarter of the share for what cannot wait */
    QUOTA_NEEDED,
    QUOTA_FORCED, /* always granted: the caller has a bound of its own */
};

struct quota {
    /* Whether workers should read and reply in small bites, so that little is left over. */
    _Alignas(CACHE_LINE) _Atomic bool is_tight;

    _Alignas(CACHE_LINE) struct cache *cache;
    size_t buffer_limit; /* the operator's; 0 for none */

    pthread_mutex_t lock; /* guards what follows; comes before every lock of the cache */
    size_t charged;       /* for buffers */
    size_t tls_bytes;
    size_t tls_charged;
    size_t upload_bytes;
    size_t rushed_bytes;
    _Atomic size_t buffer_bytes; /* these two may be read without it */
    _Atomic size_t buffer_count;
};

void quota_init(struct quota *quota, struct cache *cache, size_t buffer_limit);
void quota_destroy(struct quota *quota);

/* Call these outside a batch. A buffer's size is 0 before it is made and after it is freed. */
bool quota_grow_buffer(struct quota *quota, struct cache_worker *worker, size_t old_size,
                       size_t new_size, enum quota_urgency urgency);
void quota_shrink_buffer(struct quota *quota, size_t old_size, size_t new_size);

void quota_resize_tls(struct quota *quota, struct cache_worker *worker, size_t old_size,
                      size_t new_size);

bool quota_begin_upload(struct quota *quota, size_t size);
void quota_end_upload(struct quota *quota, size_t size);

/* A value that is stored within one turn needs no share, only memory that eviction can free. */
bool quota_begin_rush(struct quota *quota, size_t size);
void quota_end_rush(struct quota *quota, size_t size);

/* Whether values that wait for slow readers have taken part of the items' last quarter. */
bool quota_is_overlent(struct quota *quota);
