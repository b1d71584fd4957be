/*
 * How much memory clients may tie up, server-wide.
 *
 *     buffers   requests not yet served and replies not yet sent. A small allowance is free; the
 *               rest is charged to the cache, up to half of its limit
 *     values    large values on their way in or out. They are in the cache but cannot be evicted,
 *               and uploads are admitted only up to half of its limit
 *
 * The two together stay within three quarters, so that items always have the last quarter.
 */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "base/compiler.h"
#include "cache/cache.h"

enum budget_share {
    BUDGET_BUFFERS,
    BUDGET_VALUES,
    BUDGET_SHARES,
};

enum budget_urgency {
    BUDGET_OPTIONAL, /* leaves a quarter of the share for what cannot wait */
    BUDGET_NEEDED,
    BUDGET_FORCED, /* always granted: the caller has a bound of its own */
};

struct budget {
    /* Whether workers should read and reply in small bites, so that little is left over. */
    _Alignas(CACHE_LINE) _Atomic bool is_tight;

    _Alignas(CACHE_LINE) struct cache *cache;
    size_t buffer_limit; /* the operator's; 0 for none */

    pthread_mutex_t lock; /* guards what follows; comes before every lock of the cache */
    size_t charged;
    size_t upload_bytes;
    _Atomic size_t buffer_bytes; /* these two may be read without it */
    _Atomic size_t buffer_count;
};

void budget_prepare(struct budget *budget, struct cache *cache, size_t buffer_limit);
void budget_destroy(struct budget *budget);

/* Call these outside a batch. A buffer's size is 0 before it is made and after it is freed. */
bool budget_grow_buffer(struct budget *budget, struct cache_worker *worker, size_t old_size,
                        size_t new_size, enum budget_urgency urgency);
void budget_shrink_buffer(struct budget *budget, size_t old_size, size_t new_size);

bool budget_begin_upload(struct budget *budget, size_t size);
void budget_end_upload(struct budget *budget, size_t size);

/* Whether values that wait for slow readers have taken part of the items' last quarter. */
bool budget_is_overlent(struct budget *budget);
