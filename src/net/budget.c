#include "net/budget.h"

#include "cache/admin.h"
#include "cache/hold.h"

#define FREE_ALLOWANCE (3 * MIB)
/* The cache is charged in steps, so that most buffers come and go without it. */
#define CHARGE_STEP (256 * KIB)

void budget_prepare(struct budget *budget, struct cache *cache, size_t buffer_limit)
{
    *budget = (struct budget){
        .cache = cache,
        .buffer_limit = buffer_limit,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
}

void budget_destroy(struct budget *budget)
{
    assert(budget->buffer_bytes == 0 && budget->upload_bytes == 0 && budget->charged == 0);
    pthread_mutex_destroy(&budget->lock);
}

/* What both shares may hold, less what the other one does. */
static size_t joint_room(const struct budget *budget, size_t other_share)
{
    size_t joint = cache_memory_limit(budget->cache) / 4 * 3;
    return joint - MIN(other_share, joint);
}

static size_t share_size(const struct budget *budget, size_t other_share)
{
    return MIN(cache_memory_limit(budget->cache) / 2, joint_room(budget, other_share));
}

/* An upload counts from its admission, and among the parked bytes once it waits. */
static size_t value_bytes(const struct budget *budget)
{
    size_t parked = cache_parked_bytes(budget->cache);
    return MAX(parked, budget->upload_bytes);
}

/* ---- Buffers ---- */

static size_t buffer_share(const struct budget *budget)
{
    size_t share = FREE_ALLOWANCE + share_size(budget, value_bytes(budget));
    return budget->buffer_limit ? MIN(share, budget->buffer_limit) : share;
}

static size_t charge_for(size_t buffer_bytes)
{
    size_t excess = buffer_bytes - MIN(buffer_bytes, FREE_ALLOWANCE);
    return (excess + CHARGE_STEP - 1) / CHARGE_STEP * CHARGE_STEP;
}

static bool charge(struct budget *budget, struct cache_worker *worker, size_t buffer_bytes)
{
    size_t due = charge_for(buffer_bytes);
    if (due <= budget->charged)
        return true;
    if (!cache_charge(worker, due - budget->charged))
        return false;
    budget->charged = due;
    return true;
}

/* Every worker reads this flag on every turn, so it is written only when it changes. */
static void set_tight(struct budget *budget, bool is_tight)
{
    if (load_relaxed(&budget->is_tight) != is_tight)
        store_relaxed(&budget->is_tight, is_tight);
}

bool budget_grow_buffer(struct budget *budget, struct cache_worker *worker, size_t old_size,
                        size_t new_size, enum budget_urgency urgency)
{
    pthread_mutex_lock(&budget->lock);
    size_t share = buffer_share(budget);
    size_t total = load_relaxed(&budget->buffer_bytes) + new_size - old_size;
    bool fits = total <= (urgency == BUDGET_OPTIONAL ? share / 4 * 3 : share) &&
                charge(budget, worker, total);
    bool granted = fits || urgency == BUDGET_FORCED;
    if (granted) {
        store_relaxed(&budget->buffer_bytes, total);
        store_relaxed(&budget->buffer_count, load_relaxed(&budget->buffer_count) + !old_size);
    }
    set_tight(budget, !fits || total > share / 4);
    pthread_mutex_unlock(&budget->lock);
    return granted;
}

void budget_shrink_buffer(struct budget *budget, size_t old_size, size_t new_size)
{
    pthread_mutex_lock(&budget->lock);
    size_t total = load_relaxed(&budget->buffer_bytes) - (old_size - new_size);
    store_relaxed(&budget->buffer_bytes, total);
    store_relaxed(&budget->buffer_count, load_relaxed(&budget->buffer_count) - !new_size);

    /* One step stays charged, or a buffer that comes and goes would evict each time. */
    size_t due = charge_for(total + CHARGE_STEP);
    if (due < budget->charged) {
        cache_refund(budget->cache, budget->charged - due);
        budget->charged = due;
    }
    if (total <= buffer_share(budget) / 4)
        set_tight(budget, false);
    pthread_mutex_unlock(&budget->lock);
}

/* ---- Values ---- */

bool budget_begin_upload(struct budget *budget, size_t size)
{
    pthread_mutex_lock(&budget->lock);
    size_t held = value_bytes(budget);
    /* A lone upload may exceed the share, or the largest values could never be stored. */
    size_t room = budget->upload_bytes == 0 ? joint_room(budget, budget->charged)
                                            : share_size(budget, budget->charged);
    bool admitted = held == 0 || held + size <= room;
    if (admitted)
        budget->upload_bytes += size;
    pthread_mutex_unlock(&budget->lock);
    return admitted;
}

void budget_end_upload(struct budget *budget, size_t size)
{
    pthread_mutex_lock(&budget->lock);
    budget->upload_bytes -= size;
    pthread_mutex_unlock(&budget->lock);
}

bool budget_is_overlent(struct budget *budget)
{
    pthread_mutex_lock(&budget->lock);
    bool is_overlent = cache_parked_bytes(budget->cache) > joint_room(budget, budget->charged);
    pthread_mutex_unlock(&budget->lock);
    return is_overlent;
}
