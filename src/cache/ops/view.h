/* Showing an item to a caller: under its item lock, or else a copy of it. */
#pragma once

#include "cache/memory/chunk.h"

static ALWAYS_INLINE void view_fill(uint64_t hash, struct chunk chunk, struct stamps stamps,
                                    struct lock *lock, struct cache_view *view)
{
    struct item *item = chunk.item;
    *view = (struct cache_view){
        .key = item_key(item),
        .value = item_is_chained(item) ? NULL : item_inline_value(item),
        .value_length = item_value_length(item),
        .client_flags = item_client_flags(item),
        .cas = item_cas(item),
        .expiry = load_relaxed(&item->expiry),
        .idle_seconds = item_age(item, stamps) / STAMPS_PER_SECOND,
        .size = item_size(item),
        .class_id = (uint8_t)item_class(chunk),
        .queue = item->queue,
        .fetched = item->fetched,
        .stale = item->stale,
        .recache_claimed = item->recache_claimed,
        .binary_key = item->binary_key,
        .lock = lock,
        .ref = chunk.ref,
        .hash = hash,
    };
}
