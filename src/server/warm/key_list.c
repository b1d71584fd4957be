/* Ordering keys by recency in bounded memory, at a constant cost for each. */
#include "server/warm/key_list.h"

#include <stdlib.h>

#include "base/compiler.h"
#include "cache/admin.h"
#include "cache/warming.h"

#define SHARE_OF_LIMIT 4 /* one part in so many */
#define BLOCK_SIZE (2 * KIB)
/* Memory is charged and given back in these, which are whole pages on any system. */
#define STEP (64 * KIB)

#define BAND_BITS 5 /* 32 bands for each doubling */
#define IDLE_MAX ((1U << 24) - 1)

struct block {
    uint32_t next; /* of the same band, plus 1 */
    uint16_t band;
    uint16_t count;
    uint16_t used;
    char keys[BLOCK_SIZE - 10]; /* each follows a byte that gives its length */
};

static_assert(sizeof(struct block) == BLOCK_SIZE, "a step is a whole number of blocks");

static unsigned band_of(uint64_t idle_seconds)
{
    unsigned idle = (unsigned)MIN(idle_seconds, IDLE_MAX);
    unsigned shift = 31U - (unsigned)__builtin_clz(idle >> BAND_BITS | 1);
    return (shift << BAND_BITS) + (idle >> shift);
}

static uint32_t least_idle_in(unsigned band)
{
    unsigned shift = MAX(band >> BAND_BITS, 1) - 1;
    return (band - (shift << BAND_BITS)) << shift;
}

static struct block *block_at(const struct key_list *list, uint32_t index)
{
    return (struct block *)list->memory.base + index;
}

/* ---- Memory ---- */

bool key_list_open(struct key_list *list, struct cache *cache, struct cache_worker *worker)
{
    *list = (struct key_list){.cache = cache, .worker = worker};
    return region_reserve(&list->memory, cache_memory_limit(cache) / SHARE_OF_LIMIT);
}

void key_list_close(struct key_list *list)
{
    region_destroy(&list->memory);
    cache_refund(list->cache, key_list_size(list));
}

size_t key_list_size(const struct key_list *list)
{
    return list->charged_to - list->charged_from;
}

static bool grow(struct key_list *list)
{
    size_t size = list->charged_to + STEP;
    if (size > cache_memory_limit(list->cache) / SHARE_OF_LIMIT ||
        cache_warming_room(list->cache) < STEP || !region_resize(&list->memory, size) ||
        !cache_charge(list->worker, STEP))
        return false;
    /* A huge page would be made whole again after a part of it had been given back. */
    region_allow_huge_pages(&list->memory, false);
    list->charged_to = size;
    return true;
}

/* Gives back every step that has no block in use. Returns whether there was one. */
static bool trim(struct key_list *list)
{
    size_t to = (list->end * BLOCK_SIZE + STEP - 1) / STEP * STEP;
    size_t from = list->first < list->end ? list->first * BLOCK_SIZE / STEP * STEP : to;
    size_t freed = key_list_size(list) - (to - from);
    if (freed == 0)
        return false;
    region_discard(&list->memory, list->charged_from, from);
    region_discard(&list->memory, to, list->charged_to);
    cache_refund(list->cache, freed);
    list->charged_from = from;
    list->charged_to = to;
    return true;
}

/* ---- Filling ---- */

/* Returns its index plus 1, or 0 if the list is full of keys that are no idler than the band's. */
static uint32_t find_block(struct key_list *list, unsigned band)
{
    if (list->end * BLOCK_SIZE < list->charged_to || (list->dropped == 0 && grow(list)))
        return ++list->end;
    while (list->idlest > band && !list->heads[list->idlest])
        list->idlest--;
    if (list->idlest <= band)
        return 0;
    uint32_t taken = list->heads[list->idlest];
    const struct block *block = block_at(list, taken - 1);
    list->heads[list->idlest] = block->next;
    list->dropped += block->count;
    return taken;
}

void key_list_add(struct key_list *list, struct slice key, uint64_t idle_seconds)
{
    unsigned band = band_of(idle_seconds);
    uint32_t head = list->heads[band];
    struct block *block = head ? block_at(list, head - 1) : NULL;
    if (!block || block->used + 1 + key.length > sizeof block->keys) {
        uint32_t found = find_block(list, band);
        if (!found) {
            list->dropped++;
            return;
        }
        block = block_at(list, found - 1);
        *block = (struct block){.next = head, .band = (uint16_t)band};
        list->heads[band] = found;
        list->idlest = MAX(list->idlest, band);
    }
    block->keys[block->used] = (char)key.length;
    copy_key(&block->keys[block->used + 1], key);
    block->used = (uint16_t)(block->used + 1 + key.length);
    block->count++;
}

static int compare_bands(const void *a, const void *b)
{
    return ((const struct block *)a)->band - ((const struct block *)b)->band;
}

void key_list_sort(struct key_list *list)
{
    qsort(list->memory.base, list->end, BLOCK_SIZE, compare_bands);
}

/* ---- Emptying ---- */

bool key_list_take(struct key_list *list, struct slice *key, uint32_t *idle_seconds)
{
    if (list->first < list->end && block_at(list, list->first)->count == 0) {
        list->first++;
        list->taken = 0;
        trim(list);
    }
    if (list->first == list->end)
        return false;
    struct block *block = block_at(list, list->first);
    *key = (struct slice){&block->keys[list->taken + 1], (uint8_t)block->keys[list->taken]};
    *idle_seconds = least_idle_in(block->band);
    list->taken = (uint16_t)(list->taken + 1 + key->length);
    block->count--;
    return true;
}

bool key_list_shed(struct key_list *list)
{
    if (list->first == list->end)
        return false;
    do
        list->dropped += block_at(list, --list->end)->count;
    while (!trim(list));
    return true;
}
