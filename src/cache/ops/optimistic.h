/*
 * Reading without the item lock, so that cores can share a popular key's cache lines.
 *
 * A reader notes the lock's version, finds the item and copies it, and then checks that nobody has
 * taken the lock since. An item changes, and leaves the index, only under that lock, so the copy is
 * then one that a locked read could have made. Until that check anything read may be nonsense, but
 * no length is taken from an item, and no address lies outside memory that once held items.
 *
 * Most reads of other keys have to stamp or mark their item. They take the lock at the version that
 * they noted, and so keep what they have found.
 */
#pragma once

#include "base/sanitizers.h"
#include "cache/ops/key_op.h"
#include "cache/policy/rules.h"

/* After this many races with writers, a reader queues for the lock like them. */
#define OPTIMISTIC_TRIES 4

enum optimistic_outcome {
    READ_ABSENT,
    READ_COPIED, /* into the worker's `copy` */
    READ_LOCKED,
    READ_GAVE_UP, /* on an item that is dead, stale, in pieces or on flash; or after the races */
};

static ALWAYS_INLINE bool racy_has_key(struct chunk chunk, struct slice key)
{
    if (chunk.item->key_length != key.length || unlikely(ITEM_HEADER + key.length > chunk.size))
        return false;
    if (!WITH_ASAN)
        return key_equal((struct slice){chunk.item->data, key.length}, key);
    char copy[CACHE_KEY_MAX];
    racy_copy(copy, chunk.item->data, key.length);
    return key_equal((struct slice){copy, key.length}, key);
}

static ALWAYS_INLINE struct chunk racy_find(const struct index *index, const struct cache_key *key)
{
    if (key->slot && likely(slot_is_used(key->slot))) {
        struct chunk chunk = chunk_in_slot(index->pages, key->slot);
        if (likely(racy_has_key(chunk, key->name)))
            return chunk;
    }
    struct probe probe = probe_start(index, key->hash);
    for (const item_ref *slot; (slot = probe_next(index, &probe));) {
        struct chunk chunk = chunk_in_slot(index->pages, slot);
        if (likely(racy_has_key(chunk, key->name)))
            return chunk;
    }
    return NO_CHUNK;
}

/* How the item can be read, provided that its stripe turns out not to have changed. */
static ALWAYS_INLINE enum optimistic_outcome way_to_read(const struct key_op *op, unsigned access,
                                                         const struct item *item)
{
    const struct cache_worker *worker = op->worker;
    if (!item)
        return READ_ABSENT;
    if (unlikely(item_is_dead(item, worker->now, op->stamps) || !item_is_plain(item) ||
                 item->stale))
        return READ_GAVE_UP;
    bool leaves_trace = (access & CACHE_USE) && (load_relaxed(&item->stamp) != op->stamps.now ||
                                                 !policy_ignores_read(&worker->tuning, item));
    return leaves_trace ? READ_LOCKED : READ_COPIED;
}

static ALWAYS_INLINE enum optimistic_outcome read_optimistically(struct key_op *op, unsigned access,
                                                                 struct chunk *found)
{
    struct cache_worker *worker = op->worker;
    const struct index *index = &worker->cache->index;
    struct lock *lock = op->lock = &stripe_of(index, op->key->hash)->lock;
    for (unsigned tries = 0; tries < OPTIMISTIC_TRIES; tries++) {
        uint32_t version = lock_version(lock);
        if (unlikely(version & LOCK_HELD))
            break;
        op->stamps = worker_stamps(worker);

        racy_reads_begin();
        struct chunk chunk = *found = racy_find(index, op->key);
        enum optimistic_outcome outcome = way_to_read(op, access, chunk.item);
        if (outcome == READ_COPIED)
            racy_copy(worker->copy, chunk.item, chunk.size);
        racy_reads_end();

        if (likely(outcome == READ_LOCKED ? lock_try_unchanged(lock, version, RANK_ITEM)
                                          : lock_is_unchanged(lock, version)))
            return outcome;
    }
    return READ_GAVE_UP;
}
