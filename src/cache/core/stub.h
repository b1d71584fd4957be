/* Stubs, and what their places in the log say about them. All of this is under the item lock. */
#pragma once

#include "cache/core/worker.h"

_Static_assert(sizeof(struct flash_place) == STUB_BYTES, "a stub's value is a place");

static inline struct flash_place stub_place(const struct item *stub)
{
    struct flash_place place;
    memcpy(&place, (const char *)stub + item_prefix_of(stub), sizeof place);
    return place;
}

/* Makes a stub of an item with room for a place, or gives a stub another. */
static inline void stub_set_place(struct cache *cache, struct chunk chunk, struct flash_place place)
{
    chunk.item->inline_length = ITEM_STUB;
    memcpy(item_inline_value(chunk.item), &place, sizeof place);
    unsigned max = load_relaxed(&cache->tier.stub_class_max);
    while (chunk.class_id > max &&
           !atomic_compare_exchange_weak(&cache->tier.stub_class_max, &max, chunk.class_id))
        continue;
}

static inline bool item_has_place(const struct item *item, struct flash_place place)
{
    return item && item_is_stub(item) && flash_place_equal(stub_place(item), place);
}

/* Whether it is a stub whose value the log has dropped. Then it is dead. */
static inline bool item_is_lost(const struct cache *cache, const struct item *item)
{
    return item_is_stub(item) && !flash_is_live(cache->tier.flash, stub_place(item));
}

/* Among those that the worker has been offered; or NULL. */
static inline const struct flash_read *stub_find_read(const struct cache_worker *worker,
                                                      const struct item *stub)
{
    const struct worker_tier *tier = &worker->tier;
    for (size_t i = 0; i < tier->read_count; i++) {
        const struct flash_read *read = &tier->reads[(tier->next_read + i) % tier->read_count];
        if (flash_place_equal(read->place, stub_place(stub)))
            return read;
    }
    return NULL;
}

static inline bool stub_needs_read(const struct cache_worker *worker, const struct item *item)
{
    return item_is_stub(item) && !stub_find_read(worker, item);
}

/* Of any item's value, wherever that is. */
static inline uint32_t item_full_length(const struct item *item)
{
    return item_is_stub(item) ? (uint32_t)flash_value_length(stub_place(item), item->key_length)
                              : item_value_length(item);
}

/* Makes the view of a stub tell of the value, which it does not show. */
static inline void stub_amend_view(const struct item *stub, struct cache_view *view)
{
    view->value = NULL;
    view->value_length = item_full_length(stub);
    view->size += view->value_length - STUB_BYTES;
}
