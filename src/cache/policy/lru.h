/* The LRU of one class in one arena: its four queues, and what the policy knows about them. */
#pragma once

#include "cache/policy/adaptive.h"
#include "cache/queue/queue.h"

struct lru {
    struct queue queues[CACHE_QUEUES];

    /* Fixed. */
    struct lru *sibling; /* the same class in the next arena, round a ring */
    uint8_t arena;
    uint8_t class_id;
    uint16_t chunk_size; /* the bytes that a queue's weight counts */

    /* Hints, written at any time. */
    _Atomic uint32_t evicted_age; /* of the item evicted last */
    _Atomic bool tail_was_warm;   /* of the item last seen at COLD's tail */
    struct adaptive adaptive;
};

/* These two count all that can be evicted, so not TEMP. */

static inline uint64_t lru_items(const struct lru *lru)
{
    return queue_items(&lru->queues[CACHE_HOT]) + queue_items(&lru->queues[CACHE_WARM]) +
           queue_items(&lru->queues[CACHE_COLD]);
}

static inline uint64_t lru_weight(const struct lru *lru)
{
    return queue_weight(&lru->queues[CACHE_HOT]) + queue_weight(&lru->queues[CACHE_WARM]) +
           queue_weight(&lru->queues[CACHE_COLD]);
}

static inline uint32_t lru_evicted_age(const struct lru *lru)
{
    return load_relaxed(&lru->evicted_age);
}
