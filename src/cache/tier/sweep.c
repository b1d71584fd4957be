/* Finding the stub of each record in a segment, and following the record to its new place. */
#include "cache/tier/sweep.h"

#include "cache/core/stub.h"

/* A disk that is this slow is not worth the writers' wait: the rest of the segment is let go. */
#define TIMEOUTS_MAX 8

static bool is_worth_keeping(const struct cache_worker *worker, const struct cache_key *key,
                             struct flash_place place, enum flash_keep keep)
{
    const struct index *index = &worker->cache->index;
    item_lock(index, key->hash);
    const struct item *stub = index_find(index, key).item;
    bool is_worth = item_has_place(stub, place) &&
                    !item_is_dead(stub, worker->now, worker_stamps(worker)) &&
                    (keep == FLASH_KEEP_ALL || stub->inline_length == ITEM_STUB_READ);
    item_unlock(index, key->hash);
    return is_worth;
}

static void follow(struct cache *cache, const struct cache_key *key, struct flash_place from,
                   struct flash_place to)
{
    item_lock(&cache->index, key->hash);
    struct chunk stub = index_find(&cache->index, key);
    bool follows = item_has_place(stub.item, from);
    if (follows)
        stub_set_place(cache, stub, to);
    item_unlock(&cache->index, key->hash);
    flash_release(cache->tier.flash, follows ? from : to);
}

void sweep_segment(struct cache_worker *worker, unsigned patience_ms)
{
    struct cache *cache = worker->cache;
    struct flash *flash = cache->tier.flash;
    enum flash_keep keep = flash_sweep_begin(flash);
    unsigned timeouts = 0;
    for (struct flash_entry entry; timeouts < TIMEOUTS_MAX && flash_sweep_next(flash, &entry);) {
        struct cache_key key = {entry.key, .hash = index_hash(&cache->index, entry.key)};
        if (!is_worth_keeping(worker, &key, entry.place, keep))
            continue;
        struct flash_place place;
        enum flash_status status;
        do
            status = flash_sweep_rewrite(flash, patience_ms, &place);
        while (status == FLASH_BUSY && ++timeouts < TIMEOUTS_MAX);
        if (status == FLASH_OK)
            follow(cache, &key, entry.place, place);
    }
    flash_sweep_end(flash);
}
