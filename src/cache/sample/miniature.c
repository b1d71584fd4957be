#include "cache/sample/miniature.h"

#include <math.h>

#include "base/compiler.h"

#define HOT_SHARE 0.04
#define WARM_SHARE_FIRST 0.6
#define WARM_SHARE_MIN 0.1
#define WARM_SHARE_MAX 0.93
#define WARM_SHARE_SPARSE 0.4
#define STEP_KEYS 2.0
#define ODDS_MAX 32.0
#define HEAT_MAX 3
#define SWEPT_PER_STORE 8

void miniature_reset(struct miniature *miniature, unsigned size)
{
    assert(size > 0 && size <= MINIATURE_KEYS_MAX);
    miniature->size = miniature->capacity = size;
    miniature->warm_share = WARM_SHARE_FIRST;
    miniature->unused = miniature->swept = MINIATURE_FIRST_FIGURE;
    miniature->spare = 0;
    miniature->evicted[false] = miniature->evicted[true] = 0;
    memset(miniature->buckets, 0, size * sizeof *miniature->buckets);
    memset(miniature->history, 0, size * sizeof *miniature->history);
    for (unsigned queue = 0; queue < MINIATURE_FIRST_FIGURE; queue++) {
        miniature->counts[queue] = 0;
        miniature->figures[queue] =
            (struct figure){.newer = (figure_id)queue, .older = (figure_id)queue};
    }
}

/* ---- Queues and buckets ---- */

static figure_id tail_of(const struct miniature *miniature, enum cache_queue queue)
{
    return miniature->figures[queue].newer;
}

static void enqueue(struct miniature *miniature, figure_id id, enum cache_queue queue)
{
    struct figure *figure = &miniature->figures[id];
    figure->queue = queue & 3U;
    figure->newer = (figure_id)queue;
    figure->older = miniature->figures[queue].older;
    miniature->figures[figure->older].newer = miniature->figures[queue].older = id;
    miniature->counts[queue]++;
}

static void dequeue(struct miniature *miniature, figure_id id)
{
    const struct figure *figure = &miniature->figures[id];
    miniature->figures[figure->older].newer = figure->newer;
    miniature->figures[figure->newer].older = figure->older;
    miniature->counts[figure->queue]--;
}

static void move(struct miniature *miniature, figure_id id, enum cache_queue queue, unsigned heat)
{
    dequeue(miniature, id);
    enqueue(miniature, id, queue);
    miniature->figures[id].heat = heat & HEAT_MAX;
}

/* The link that leads to the key's figure, or the empty one at the end of its bucket. */
static figure_id *link_to(struct miniature *miniature, uint32_t key)
{
    figure_id *link = &miniature->buckets[key % miniature->size];
    while (*link && miniature->figures[*link].key != key)
        link = &miniature->figures[*link].next;
    return link;
}

static void discard(struct miniature *miniature, figure_id id)
{
    struct figure *figure = &miniature->figures[id];
    dequeue(miniature, id);
    *link_to(miniature, figure->key) = figure->next;
    *figure = (struct figure){.next = miniature->spare};
    miniature->spare = id;
}

/* ---- The policy ---- */

static bool is_above(const struct miniature *miniature, enum cache_queue queue, double share)
{
    return miniature->counts[queue] > share * miniature->capacity;
}

static uint16_t *memory_of(struct miniature *miniature, uint32_t key)
{
    return &miniature->history[key % miniature->size];
}

static uint16_t fingerprint_of(uint32_t key)
{
    return (uint16_t)(key >> 16 | 2) & (uint16_t)~1U;
}

static void cool_hot(struct miniature *miniature)
{
    figure_id id = tail_of(miniature, CACHE_HOT);
    bool warm = miniature->figures[id].heat > 1 &&
                !is_above(miniature, CACHE_WARM, MIN(miniature->warm_share, WARM_SHARE_SPARSE));
    move(miniature, id, warm ? CACHE_WARM : CACHE_COLD, 0);
}

static void cool_warm(struct miniature *miniature)
{
    figure_id id = tail_of(miniature, CACHE_WARM);
    unsigned heat = miniature->figures[id].heat;
    miniature->figures[id].was_warm = true;
    move(miniature, id, heat > 0 ? CACHE_WARM : CACHE_COLD, heat - (heat > 0));
}

static void count_eviction(struct miniature *miniature, bool was_warm)
{
    unsigned *evicted = miniature->evicted;
    if (++evicted[was_warm] + evicted[!was_warm] > miniature->capacity) {
        evicted[false] /= 2;
        evicted[true] /= 2;
    }
}

static void evict(struct miniature *miniature)
{
    while (is_above(miniature, CACHE_WARM, miniature->warm_share))
        cool_warm(miniature);
    while (miniature->counts[CACHE_COLD] == 0)
        (miniature->counts[CACHE_WARM] > 0 ? cool_warm : cool_hot)(miniature);

    figure_id id = tail_of(miniature, CACHE_COLD);
    const struct figure *figure = &miniature->figures[id];
    *memory_of(miniature, figure->key) = fingerprint_of(figure->key) | figure->was_warm;
    count_eviction(miniature, figure->was_warm);
    discard(miniature, id);
}

/* A key that comes back asks for more of the queue that could have kept it, as in balance.c. */
static enum cache_queue admit(struct miniature *miniature, struct figure *figure)
{
    uint16_t *memory = memory_of(miniature, figure->key);
    if ((*memory & ~1U) != fingerprint_of(figure->key))
        return CACHE_HOT;
    bool was_warm = *memory & 1;
    *memory = 0;
    double odds = (miniature->evicted[!was_warm] + 1.0) / (miniature->evicted[was_warm] + 1.0);
    double step = STEP_KEYS * sqrt(MIN(odds, ODDS_MAX)) / miniature->capacity;
    double share = miniature->warm_share + (was_warm ? step : -step);
    miniature->warm_share = MIN(MAX(share, WARM_SHARE_MIN), WARM_SHARE_MAX);
    figure->heat = was_warm ? 2 : 0;
    return CACHE_WARM;
}

/* ---- Requests ---- */

/* In the real cache, too, expired items go before live ones. */
static void sweep(struct miniature *miniature, cache_expiry now)
{
    for (unsigned i = 0; i < SWEPT_PER_STORE && miniature->unused > MINIATURE_FIRST_FIGURE; i++) {
        if (++miniature->swept >= miniature->unused)
            miniature->swept = MINIATURE_FIRST_FIGURE;
        const struct figure *figure = &miniature->figures[miniature->swept];
        if (figure->in_use && figure->expiry <= now)
            discard(miniature, miniature->swept);
    }
}

static void insert(struct miniature *miniature, struct sampled_request request)
{
    sweep(miniature, request.now);
    const unsigned *counts = miniature->counts;
    while (counts[CACHE_HOT] + counts[CACHE_WARM] + counts[CACHE_COLD] >= miniature->capacity)
        evict(miniature);
    while (is_above(miniature, CACHE_HOT, HOT_SHARE))
        cool_hot(miniature);

    figure_id id = miniature->spare;
    if (id)
        miniature->spare = miniature->figures[id].next;
    else
        id = miniature->unused++;
    struct figure *figure = &miniature->figures[id];
    *figure = (struct figure){.key = request.key, .expiry = request.expiry, .in_use = true};
    *link_to(miniature, request.key) = id;
    enqueue(miniature, id, admit(miniature, figure));
}

void miniature_change(struct miniature *miniature, struct sampled_request request)
{
    figure_id id = *link_to(miniature, request.key);
    bool live = request.expiry > request.now;
    if (id && live)
        miniature->figures[id].expiry = request.expiry;
    else if (id)
        discard(miniature, id);
    else if (live)
        insert(miniature, request);
}

bool miniature_read(struct miniature *miniature, struct sampled_request request)
{
    figure_id id = *link_to(miniature, request.key);
    struct figure *figure = &miniature->figures[id];
    if (!id || figure->expiry <= request.now) {
        miniature_change(miniature, request);
        return false;
    }
    if (figure->queue == CACHE_COLD)
        move(miniature, id, CACHE_WARM, figure->was_warm);
    else if (figure->heat < HEAT_MAX)
        figure->heat++;
    return true;
}
