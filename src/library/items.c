/* The public functions that read and change items. */
#include "cache/hold.h"
#include "library/handle.h"
#include "library/sized.h"

_Static_assert(HEARTH_KEY_MAX == CACHE_KEY_MAX, "the public limit is the engine's");

/* How many lookups are prefetched together, on one taking of a seat. */
#define RUN_LENGTH 64

static bool is_key(const void *key, size_t length)
{
    return key && length > 0 && length <= HEARTH_KEY_MAX;
}

/* ---- Changing ---- */

/* The engine takes the protocol's form, in which a longer time is a date. */
static cache_expiry expiry_after(const struct cache_worker *worker, uint32_t seconds)
{
    bool is_relative = seconds <= CACHE_RELATIVE_MAX_SECONDS;
    return cache_expiry_of(worker, is_relative ? seconds : cache_unix_time(worker) + seconds);
}

enum hearth_status hearth_set(struct hearth *cache, const void *key, size_t key_length,
                              const void *value, size_t value_length, uint32_t ttl_seconds)
{
    if (!cache || !is_key(key, key_length) || (!value && value_length > 0))
        return HEARTH_INVALID;
    struct seat *seat = seat_take(cache);
    struct cache_key hashed = cache_key_of(seat->worker, (struct slice){key, key_length});
    struct cache_store store = {.mode = CACHE_SET,
                                .value = {value ? value : "", value_length},
                                .expiry = expiry_after(seat->worker, ttl_seconds)};
    enum cache_status status = cache_store(seat->worker, &hashed, &store, NULL);
    seat_leave(seat);
    if (status == CACHE_OK)
        return HEARTH_OK;
    return status == CACHE_TOO_LARGE ? HEARTH_ITEM_TOO_LARGE : HEARTH_NO_MEMORY;
}

enum hearth_status hearth_delete(struct hearth *cache, const void *key, size_t key_length)
{
    if (!cache || !is_key(key, key_length))
        return HEARTH_INVALID;
    struct seat *seat = seat_take(cache);
    struct cache_key hashed = cache_key_of(seat->worker, (struct slice){key, key_length});
    enum cache_status status = cache_delete(seat->worker, &hashed, &(struct cache_delete){0});
    seat_leave(seat);
    return status == CACHE_OK ? HEARTH_OK : HEARTH_NOT_FOUND;
}

/* ---- Reading ---- */

static enum hearth_status read_value(struct cache_worker *worker, const struct cache_key *key,
                                     void *buffer, size_t capacity, size_t *value_length)
{
    struct cache_view view;
    if (!cache_get(worker, key, CACHE_READ | CACHE_NO_CHANGE, &view))
        return HEARTH_NOT_FOUND;
    *value_length = view.value_length;
    if (view.value_length > capacity) {
        cache_view_end(&view);
        return HEARTH_BUFFER_TOO_SMALL;
    }
    if (view.value) {
        if (view.value_length > 0)
            memcpy(buffer, view.value, view.value_length);
        cache_view_end(&view);
        return HEARTH_OK;
    }

    struct cache_hold loan;
    cache_view_lend(worker, &view, &loan);
    cache_view_end(&view);
    cache_hold_read(worker, &loan, buffer, loan.remaining);
    cache_hold_release(worker, &loan);
    return HEARTH_OK;
}

enum hearth_status hearth_get(struct hearth *cache, const void *key, size_t key_length,
                              void *buffer, size_t capacity, size_t *value_length)
{
    if (!value_length)
        return HEARTH_INVALID;
    *value_length = 0;
    if (!cache || !is_key(key, key_length) || (!buffer && capacity > 0))
        return HEARTH_INVALID;
    struct seat *seat = seat_take(cache);
    struct cache_key hashed = cache_key_of(seat->worker, (struct slice){key, key_length});
    enum hearth_status status = read_value(seat->worker, &hashed, buffer, capacity, value_length);
    seat_leave(seat);
    return status;
}

static bool is_lookup(const struct hearth_lookup *lookup, size_t size)
{
    return is_key(lookup->key, lookup->key_length) && (lookup->buffer || lookup->capacity == 0) &&
           lookup->reserved == 0 && sized_is_understood(lookup, size, sizeof *lookup);
}

static void look_up_run(struct cache_worker *worker, char *lookups, size_t count, size_t size)
{
    struct hearth_lookup *valid[RUN_LENGTH];
    struct cache_key keys[RUN_LENGTH];
    struct cache_key *wanted[RUN_LENGTH];
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        struct hearth_lookup *lookup = (void *)(lookups + i * size);
        lookup->value_length = 0;
        lookup->status = HEARTH_INVALID;
        if (!is_lookup(lookup, size))
            continue;
        keys[kept] = cache_key_of(worker, (struct slice){lookup->key, lookup->key_length});
        wanted[kept] = &keys[kept];
        valid[kept++] = lookup;
    }
    if (kept > 0)
        cache_prefetch(worker, wanted, kept);
    for (size_t i = 0; i < kept; i++)
        valid[i]->status = read_value(worker, &keys[i], valid[i]->buffer, valid[i]->capacity,
                                      &valid[i]->value_length);
}

enum hearth_status hearth_get_batch(struct hearth *cache, struct hearth_lookup *lookups,
                                    size_t count, size_t lookup_size)
{
    if (!cache || (!lookups && count > 0) ||
        lookup_size < SIZE_THROUGH(struct hearth_lookup, reserved) ||
        lookup_size % _Alignof(struct hearth_lookup) != 0)
        return HEARTH_INVALID;
    for (size_t done = 0; done < count; done += RUN_LENGTH) {
        struct seat *seat = seat_take(cache);
        look_up_run(seat->worker, (char *)lookups + done * lookup_size,
                    MIN(count - done, RUN_LENGTH), lookup_size);
        seat_leave(seat);
    }
    return HEARTH_OK;
}
