/* The steps that every change to an item is made of. All are called under op_lock(). */
#pragma once

#include "cache/core/allocate.h"
#include "cache/core/cas.h"
#include "cache/core/gauges.h"
#include "cache/core/link.h"
#include "cache/ops/key_op.h"
#include "cache/policy/rules.h"

static inline uint64_t change_next_cas(const struct key_op *op, const struct cache_cas *cas,
                                       uint64_t previous)
{
    return cas_next(op->worker, op->key->hash, cas, previous);
}

/* A new item with a value that fits a chunk. NO_CHUNK if none is free: see op_retry(). */
static inline struct chunk change_new_item(struct key_op *op, uint64_t cas, uint32_t client_flags,
                                           struct slice value)
{
    struct cache_worker *worker = op->worker;
    enum item_kind kind = item_kind_for(cas);
    size_t prefix = item_prefix(op->key->name.length, kind, client_flags != 0);
    unsigned arena = arena_id(worker->home);
    unsigned class_id = class_for(worker, arena, prefix + value.length);
    struct chunk chunk = allocate(worker, arena, class_id);
    if (unlikely(!chunk.item)) {
        op->wanted_class = class_id;
        return NO_CHUNK;
    }
    item_init(chunk.item, op->key->name, kind, NULL, client_flags, value.length);
    item_set_cas(chunk.item, cas);
    copy_bytes((char *)chunk.item + prefix, value);
    return chunk;
}

/* As item_link(). */
static inline bool change_link(const struct key_op *op, struct chunk chunk, cache_expiry expiry,
                               struct chunk old)
{
    return item_link(op->worker, op->key->hash, chunk, op->stamps.now, expiry, old);
}

/* Puts a new item with a short value in `old`'s place, or returns NO_CHUNK. */
static inline struct chunk change_replace(struct key_op *op, struct chunk old, uint64_t cas,
                                          uint32_t client_flags, struct slice value,
                                          cache_expiry expiry)
{
    struct chunk chunk = change_new_item(op, cas, client_flags, value);
    if (chunk.item) {
        chunk.item->binary_key = old.item->binary_key;
        change_link(op, chunk, expiry, old);
    }
    return chunk;
}

/* Whether a linked item can take this CAS and a value of this length where it is (rule T3). */
static inline bool change_fits_in_place(struct chunk chunk, uint64_t cas, uint32_t client_flags,
                                        size_t value_length)
{
    const struct item *item = chunk.item;
    return item_is_plain(item) && item_is_unshared(item) && item_can_have_cas(item, cas) &&
           item_prefix(item->key_length, item->kind, client_flags != 0) + value_length <=
               chunk.size &&
           item_fits_a_chunk(item->key_length, client_flags != 0, value_length);
}

/* Resizes such an item's value, and returns where the caller is to write it. */
static inline char *change_in_place(const struct key_op *op, struct chunk chunk, uint64_t cas,
                                    uint32_t client_flags, size_t value_length)
{
    struct item *item = chunk.item;
    gauges_account(op->worker, chunk, -1);
    item_set_cas(item, cas);
    item_set_form(item, client_flags, value_length);
    gauges_account(op->worker, chunk, 1);
    store_relaxed(&item->stamp, op->stamps.now);
    policy_note_rewrite(&op->worker->tuning, item);
    return item_inline_value(item);
}

static inline void change_describe(struct chunk chunk, struct cache_result *result)
{
    result->cas = item_cas(chunk.item);
    result->value_length = item_value_length(chunk.item);
    result->expiry = load_relaxed(&chunk.item->expiry);
    result->class_id = (uint8_t)item_class(chunk);
}
