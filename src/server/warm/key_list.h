/*
 * The keys that are still to be copied, most recently used first.
 *
 * A key is filed by how long it has been idle, in a band: one for each second below a minute, and
 * then one for every 3%. A band's keys are packed into blocks. When the list may grow no more, a
 * key takes a block from the idlest band. Sorting then moves whole blocks, so that memory can go
 * back to the cache from both ends:
 *
 *     | given back | next to be taken ... idlest | given back |
 *                  ^ first                       ^ end
 *
 * The memory is charged to the cache. It is at most a quarter of the limit, and only what is free.
 */
#pragma once

#include "base/region.h"
#include "cache/cache.h"

#define KEY_LIST_BANDS 640

struct key_list {
    uint64_t dropped; /* keys for which there was no room */

    struct cache *cache;
    struct cache_worker *worker;
    struct region memory;
    size_t charged_from, charged_to; /* bytes */
    uint32_t first, end;             /* blocks */
    uint16_t taken;                  /* bytes of the first block */

    /* Until it is sorted. */
    uint32_t heads[KEY_LIST_BANDS]; /* the block that is being filled, plus 1; or 0 */
    unsigned idlest;                /* no band above this has any */
};

/* False, with errno set, if address space is short. Close it in either case. */
bool key_list_open(struct key_list *list, struct cache *cache, struct cache_worker *worker);
void key_list_close(struct key_list *list);

/* Outside a batch. */
void key_list_add(struct key_list *list, struct slice key, uint64_t idle_seconds);
/* After the last key has been added, and before any function below. */
void key_list_sort(struct key_list *list);

/* False if none is left. The key lasts until the next call on the list. */
bool key_list_take(struct key_list *list, struct slice *key, uint32_t *idle_seconds);
/* Drops the idlest keys, to give some memory back. False if there are none. */
bool key_list_shed(struct key_list *list);
/* How many bytes shedding could give back in all. */
size_t key_list_size(const struct key_list *list);
