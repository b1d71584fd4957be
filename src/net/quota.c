#include "net/quota.h"

#include <malloc.h>

#include "cache/admin.h"
#include "cache/hold.h"

#define BUFFER_ALLOWANCE (3 * MIB)
/* The cache is charged in steps, so that most buffers come and go without it. */
#define CHARGE_STEP (256 * KIB)
#define TLS_ALLOWANCE (2 * MIB)
/* Giving back what OpenSSL has freed means a walk of the heap, so it waits for this much. */
#define TLS_REFUND_MIN (2 * MIB)

void quota_init(struct quota *quota, struct cache *cache, size_t buffer_limit)
{
    *quota = (struct quota){
        .cache = cache,
        .buffer_limit = buffer_limit,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
}

void quota_destroy(struct quota *quota)
{
    assert(quota->buffer_bytes == 0 && quota->upload_bytes == 0 && quota->tls_bytes == 0);
    pthread_mutex_destroy(&quota->lock);
}

/* What buffers or values may hold, given what the other kind and TLS do. */
static size_t joint_room(const struct quota *quota, size_t other_share)
{
    size_t joint = cache_memory_limit(quota->cache) / 4 * 3;
    return joint - MIN(other_share + quota->tls_charged, joint);
}

static size_t share_size(const struct quota *quota, size_t other_share)
{
    return MIN(cache_memory_limit(quota->cache) / 2, joint_room(quota, other_share));
}

/* An upload counts from its admission, and among the parked bytes once it waits. */
static size_t value_bytes(const struct quota *quota)
{
    size_t parked = cache_parked_bytes(quota->cache);
    return MAX(parked, quota->upload_bytes);
}

static size_t charge_for(size_t bytes, size_t allowance)
{
    size_t excess = bytes - MIN(bytes, allowance);
    return (excess + CHARGE_STEP - 1) / CHARGE_STEP * CHARGE_STEP;
}

/* ---- Buffers ---- */

static size_t buffer_share(const struct quota *quota)
{
    size_t share = BUFFER_ALLOWANCE + share_size(quota, value_bytes(quota));
    return quota->buffer_limit ? MIN(share, quota->buffer_limit) : share;
}

static bool charge(struct quota *quota, struct cache_worker *worker, size_t buffer_bytes)
{
    size_t due = charge_for(buffer_bytes, BUFFER_ALLOWANCE);
    if (due <= quota->charged)
        return true;
    if (!cache_charge(worker, due - quota->charged))
        return false;
    quota->charged = due;
    return true;
}

/* Every worker reads this flag on every turn, so it is written only when it changes. */
static void set_tight(struct quota *quota, bool is_tight)
{
    if (load_relaxed(&quota->is_tight) != is_tight)
        store_relaxed(&quota->is_tight, is_tight);
}

bool quota_grow_buffer(struct quota *quota, struct cache_worker *worker, size_t old_size,
                       size_t new_size, enum quota_urgency urgency)
{
    pthread_mutex_lock(&quota->lock);
    size_t share = buffer_share(quota);
    size_t total = load_relaxed(&quota->buffer_bytes) + new_size - old_size;
    bool fits = total <= (urgency == QUOTA_OPTIONAL ? share / 4 * 3 : share) &&
                charge(quota, worker, total);
    bool granted = fits || urgency == QUOTA_FORCED;
    if (granted) {
        store_relaxed(&quota->buffer_bytes, total);
        store_relaxed(&quota->buffer_count, load_relaxed(&quota->buffer_count) + !old_size);
    }
    set_tight(quota, !fits || total > share / 4);
    pthread_mutex_unlock(&quota->lock);
    return granted;
}

void quota_shrink_buffer(struct quota *quota, size_t old_size, size_t new_size)
{
    pthread_mutex_lock(&quota->lock);
    size_t total = load_relaxed(&quota->buffer_bytes) - (old_size - new_size);
    store_relaxed(&quota->buffer_bytes, total);
    store_relaxed(&quota->buffer_count, load_relaxed(&quota->buffer_count) - !new_size);

    /* One step stays charged, or a buffer that comes and goes would evict each time. */
    size_t due = charge_for(total + CHARGE_STEP, BUFFER_ALLOWANCE);
    if (due < quota->charged) {
        cache_refund(quota->cache, quota->charged - due);
        quota->charged = due;
    }
    if (total <= buffer_share(quota) / 4)
        set_tight(quota, false);
    pthread_mutex_unlock(&quota->lock);
}

/* ---- TLS ---- */

void quota_resize_tls(struct quota *quota, struct cache_worker *worker, size_t old_size,
                      size_t new_size)
{
    pthread_mutex_lock(&quota->lock);
    quota->tls_bytes = quota->tls_bytes + new_size - old_size;
    size_t due = charge_for(quota->tls_bytes, TLS_ALLOWANCE);
    size_t refund = 0;
    if (due > quota->tls_charged) {
        size_t more =
            MIN(due - quota->tls_charged, joint_room(quota, quota->charged + value_bytes(quota)));
        if (more > 0 && cache_charge(worker, more))
            quota->tls_charged += more;
    } else if (due == 0 || quota->tls_charged - due >= TLS_REFUND_MIN) {
        refund = quota->tls_charged - due;
        quota->tls_charged = due;
    }
    pthread_mutex_unlock(&quota->lock);

    if (refund >= TLS_REFUND_MIN)
        malloc_trim(0);
    if (refund > 0)
        cache_refund(quota->cache, refund);
}

/* ---- Values ---- */

bool quota_begin_upload(struct quota *quota, size_t size)
{
    pthread_mutex_lock(&quota->lock);
    size_t held = value_bytes(quota) + quota->rushed_bytes;
    /* A lone upload may exceed the share, or the largest values could never be stored. */
    size_t room = quota->upload_bytes == 0 ? joint_room(quota, quota->charged)
                                           : share_size(quota, quota->charged);
    bool admitted = held == 0 || held + size <= room;
    if (admitted)
        quota->upload_bytes += size;
    pthread_mutex_unlock(&quota->lock);
    return admitted;
}

void quota_end_upload(struct quota *quota, size_t size)
{
    pthread_mutex_lock(&quota->lock);
    quota->upload_bytes -= size;
    pthread_mutex_unlock(&quota->lock);
}

bool quota_begin_rush(struct quota *quota, size_t size)
{
    pthread_mutex_lock(&quota->lock);
    size_t held = value_bytes(quota) + quota->rushed_bytes + quota->charged + quota->tls_charged;
    /* The rest is for the index, and for pages that are partly used. */
    bool fits = held + size <= cache_memory_limit(quota->cache) / 16 * 15;
    if (fits)
        quota->rushed_bytes += size;
    pthread_mutex_unlock(&quota->lock);
    return fits;
}

void quota_end_rush(struct quota *quota, size_t size)
{
    pthread_mutex_lock(&quota->lock);
    quota->rushed_bytes -= size;
    pthread_mutex_unlock(&quota->lock);
}

bool quota_is_overlent(struct quota *quota)
{
    pthread_mutex_lock(&quota->lock);
    bool is_overlent = cache_parked_bytes(quota->cache) > joint_room(quota, quota->charged);
    pthread_mutex_unlock(&quota->lock);
    return is_overlent;
}
