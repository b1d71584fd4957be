/* Sharing out clients' memory, and charging it to the cache. */
#include "net/memory/quota.h"

#include "base/portable.h"
#include "cache/admin.h"
#include "cache/hold.h"
#include "net/transport/tls_heap.h"

/* The cache is charged in steps, so that most buffers come and go without it. */
#define CHARGE_STEP (256 * KIB)
#define TLS_ALLOWANCE (2 * MIB)
/* So many may always be under way, however much the established connections hold. */
#define HANDSHAKES_MIN 32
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
    assert(quota->buffer_bytes == 0 && quota->upload_bytes == 0 && quota->tls.handshakes == 0);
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
    size_t share = QUOTA_BUFFER_ALLOWANCE + share_size(quota, value_bytes(quota));
    return quota->buffer_limit ? MIN(share, quota->buffer_limit) : share;
}

static bool charge(struct quota *quota, struct cache_worker *worker, size_t buffer_bytes)
{
    size_t due = charge_for(buffer_bytes, QUOTA_BUFFER_ALLOWANCE);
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
    size_t due = charge_for(total + CHARGE_STEP, QUOTA_BUFFER_ALLOWANCE);
    if (due < quota->charged) {
        cache_refund(quota->cache, quota->charged - due);
        quota->charged = due;
    }
    if (total <= buffer_share(quota) / 4)
        set_tight(quota, false);
    pthread_mutex_unlock(&quota->lock);
}

/* ---- TLS ---- */

static size_t tls_due(const struct tls_claim *claims)
{
    return charge_for(tls_heap_size() + claims->reserved, TLS_ALLOWANCE);
}

/* Charges as much of `due` as there is room for. Returns whether that is all. */
static bool charge_tls(struct quota *quota, struct cache_worker *worker, size_t due)
{
    if (due <= quota->tls_charged)
        return true;
    size_t room = joint_room(quota, quota->charged + value_bytes(quota));
    size_t more = MIN(due - quota->tls_charged, room);
    if (more > 0 && cache_charge(worker, more))
        quota->tls_charged += more;
    return due == quota->tls_charged;
}

static bool grant_tls(struct quota *quota, struct cache_worker *worker, struct tls_claim sum)
{
    if (sum.excess > quota->tls.excess)
        return sum.excess <= cache_memory_limit(quota->cache) / 4 &&
               charge_tls(quota, worker, tls_due(&sum));
    return charge_tls(quota, worker, tls_due(&sum)) ||
           sum.handshakes <= MAX(quota->tls.handshakes, HANDSHAKES_MIN);
}

bool quota_claim_tls(struct quota *quota, struct cache_worker *worker, struct tls_claim *claim,
                     struct tls_claim wanted)
{
    pthread_mutex_lock(&quota->lock);
    struct tls_claim sum = {
        .handshakes = quota->tls.handshakes - claim->handshakes + wanted.handshakes,
        .reserved = quota->tls.reserved - claim->reserved + wanted.reserved,
        .excess = quota->tls.excess - claim->excess + wanted.excess,
    };
    bool granted = grant_tls(quota, worker, sum);
    if (granted) {
        quota->tls = sum;
        *claim = wanted;
    }
    size_t due = tls_due(&quota->tls);
    size_t surplus = quota->tls_charged - MIN(due, quota->tls_charged);
    size_t refund = due == 0 || surplus >= TLS_REFUND_MIN ? surplus : 0;
    quota->tls_charged -= refund;
    pthread_mutex_unlock(&quota->lock);

    if (refund >= TLS_REFUND_MIN)
        heap_trim();
    if (refund > 0)
        cache_refund(quota->cache, refund);
    return granted;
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
