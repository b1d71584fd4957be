/* A miniature's queues and buckets, moved by the decisions of policy/adaptive.h. */
#include "cache/sample/miniature.h"

#include "cache/memory/item.h"

#define SWEPT_PER_STORE 8

void miniature_reset(struct miniature *miniature, unsigned size)
{
    assert(size > 0 && size <= MINIATURE_KEYS_MAX);
    miniature->size = miniature->capacity = size;
    miniature->adaptive = (struct adaptive){0};
    miniature->unused = miniature->swept = MINIATURE_FIRST_ENTRY;
    miniature->spare = 0;
    memset(miniature->buckets, 0, size * sizeof *miniature->buckets);
    memset(miniature->ghosts, 0, size * sizeof *miniature->ghosts);
    for (unsigned queue = 0; queue < MINIATURE_FIRST_ENTRY; queue++) {
        miniature->counts[queue] = 0;
        miniature->entries[queue] =
            (struct miniature_entry){.newer = (entry_id)queue, .older = (entry_id)queue};
    }
}

/* ---- Queues and buckets ---- */

static entry_id tail_of(const struct miniature *miniature, enum cache_queue queue)
{
    return miniature->entries[queue].newer;
}

static void enqueue(struct miniature *miniature, entry_id id, enum cache_queue queue)
{
    struct miniature_entry *entry = &miniature->entries[id];
    entry->queue = queue & 3U;
    entry->newer = (entry_id)queue;
    entry->older = miniature->entries[queue].older;
    miniature->entries[entry->older].newer = miniature->entries[queue].older = id;
    miniature->counts[queue]++;
}

static void dequeue(struct miniature *miniature, entry_id id)
{
    const struct miniature_entry *entry = &miniature->entries[id];
    miniature->entries[entry->older].newer = entry->newer;
    miniature->entries[entry->newer].older = entry->older;
    miniature->counts[entry->queue]--;
}

static void move(struct miniature *miniature, entry_id id, enum cache_queue queue, unsigned heat)
{
    dequeue(miniature, id);
    enqueue(miniature, id, queue);
    miniature->entries[id].heat = heat & ITEM_HEAT_MAX;
}

/* The pointer that leads to the key's entry, or the empty one at the end of its bucket. */
static entry_id *pointer_to(struct miniature *miniature, uint32_t key)
{
    entry_id *pointer = &miniature->buckets[key % miniature->size];
    while (*pointer && miniature->entries[*pointer].key != key)
        pointer = &miniature->entries[*pointer].next;
    return pointer;
}

static void discard(struct miniature *miniature, entry_id id)
{
    struct miniature_entry *entry = &miniature->entries[id];
    dequeue(miniature, id);
    *pointer_to(miniature, entry->key) = entry->next;
    *entry = (struct miniature_entry){.next = miniature->spare};
    miniature->spare = id;
}

/* ---- The policy ---- */

static uint16_t *ghost_of(struct miniature *miniature, uint32_t key)
{
    return &miniature->ghosts[key % miniature->size];
}

static uint16_t fingerprint_of(uint32_t key)
{
    return (uint16_t)(key >> 16 | 2) & (uint16_t)~1U;
}

static void cool_hot(struct miniature *miniature)
{
    entry_id id = tail_of(miniature, CACHE_HOT);
    bool warm = miniature->entries[id].heat > 1 &&
                adaptive_warm_is_sparse(&miniature->adaptive, miniature->counts[CACHE_WARM],
                                        miniature->capacity);
    move(miniature, id, warm ? CACHE_WARM : CACHE_COLD, 0);
}

static void cool_warm(struct miniature *miniature)
{
    entry_id id = tail_of(miniature, CACHE_WARM);
    unsigned heat = miniature->entries[id].heat;
    miniature->entries[id].was_warm = true;
    move(miniature, id, heat > 0 ? CACHE_WARM : CACHE_COLD, heat - (heat > 0));
}

static void evict(struct miniature *miniature)
{
    while (miniature->counts[CACHE_WARM] >
           adaptive_warm_cap(&miniature->adaptive, miniature->capacity))
        cool_warm(miniature);
    while (miniature->counts[CACHE_COLD] == 0)
        (miniature->counts[CACHE_WARM] > 0 ? cool_warm : cool_hot)(miniature);

    entry_id id = tail_of(miniature, CACHE_COLD);
    const struct miniature_entry *entry = &miniature->entries[id];
    *ghost_of(miniature, entry->key) = fingerprint_of(entry->key) | entry->was_warm;
    adaptive_note_eviction(&miniature->adaptive, miniature->capacity, entry->was_warm);
    discard(miniature, id);
}

static enum cache_queue admit(struct miniature *miniature, struct miniature_entry *entry)
{
    uint16_t *ghost = ghost_of(miniature, entry->key);
    if ((*ghost & ~1U) != fingerprint_of(entry->key))
        return CACHE_HOT;
    bool was_warm = *ghost & 1;
    *ghost = 0;
    adaptive_note_near_miss(&miniature->adaptive, miniature->capacity, was_warm);
    entry->heat = adaptive_heat_from_ghost(was_warm) & ITEM_HEAT_MAX;
    return CACHE_WARM;
}

/* ---- Requests ---- */

/* In the real cache, too, expired items go before live ones. */
static void sweep(struct miniature *miniature, cache_expiry now)
{
    for (unsigned i = 0; i < SWEPT_PER_STORE && miniature->unused > MINIATURE_FIRST_ENTRY; i++) {
        if (++miniature->swept >= miniature->unused)
            miniature->swept = MINIATURE_FIRST_ENTRY;
        const struct miniature_entry *entry = &miniature->entries[miniature->swept];
        if (entry->in_use && entry->expiry <= now)
            discard(miniature, miniature->swept);
    }
}

static void insert(struct miniature *miniature, struct sampled_request request)
{
    sweep(miniature, request.now);
    const unsigned *counts = miniature->counts;
    while (counts[CACHE_HOT] + counts[CACHE_WARM] + counts[CACHE_COLD] >= miniature->capacity)
        evict(miniature);
    while (counts[CACHE_HOT] > adaptive_hot_cap(miniature->capacity))
        cool_hot(miniature);

    entry_id id = miniature->spare;
    if (id)
        miniature->spare = miniature->entries[id].next;
    else
        id = miniature->unused++;
    struct miniature_entry *entry = &miniature->entries[id];
    *entry = (struct miniature_entry){.key = request.key, .expiry = request.expiry, .in_use = true};
    *pointer_to(miniature, request.key) = id;
    enqueue(miniature, id, admit(miniature, entry));
}

void miniature_change(struct miniature *miniature, struct sampled_request request)
{
    entry_id id = *pointer_to(miniature, request.key);
    bool live = request.expiry > request.now;
    if (id && live)
        miniature->entries[id].expiry = request.expiry;
    else if (id)
        discard(miniature, id);
    else if (live)
        insert(miniature, request);
}

bool miniature_read(struct miniature *miniature, struct sampled_request request)
{
    entry_id id = *pointer_to(miniature, request.key);
    struct miniature_entry *entry = &miniature->entries[id];
    if (!id || entry->expiry <= request.now) {
        miniature_change(miniature, request);
        return false;
    }
    if (entry->queue == CACHE_COLD)
        move(miniature, id, CACHE_WARM, adaptive_heat_from_cold(entry->was_warm));
    else if (entry->heat < ITEM_HEAT_MAX)
        entry->heat++;
    return true;
}
