/*
 * Finding the class to evict from, across arenas.
 *
 * A class in need is weighed against the others of its arena every time. Now and then it is also
 * weighed against the next of the other arenas in turn, and stays with that one for as long as it
 * is the idler. The looks grow rarer while they find nothing, down to one in a thousand runs or in
 * a 128th of a second. So memory follows the writers, with no thread in charge of it, and arenas in
 * balance seldom read each other's lines.
 */
#pragma once

#include "cache/core/worker.h"

/* Evicts one run. Returns the class that it came from, or NULL if nothing can be evicted. */
struct lru *evict_for(struct cache_worker *worker, struct lru *needy);

/* The idlest arena so far, and the next to be weighed against it. It starts as zeros. */
struct eviction_round {
    unsigned donor, next;
};

/* The idlest of these classes in the next two arenas that have any. */
struct victim victim_idlest(struct cache_worker *worker, struct eviction_round *round,
                            uint64_t classes);

/* Evicts one run, for memory that is to go back to the system. Returns the bytes freed. */
size_t evict_for_system(struct cache_worker *worker, struct eviction_round *round);
