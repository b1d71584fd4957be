/*
 * What a `struct hearth` is: an engine, and seats at it.
 *
 * The engine wants a worker for each thread, but the library's callers come and go as they please.
 * So each call borrows a seat, which holds a worker. It takes one of its own CPU's, and
 * so seldom waits or shares a cache line.
 */
#pragma once

#include <pthread.h>

#include "base/compiler.h"
#include "cache/cache.h"
#include "hearth/hearth.h"

struct seat {
    _Alignas(CACHE_LINE) pthread_mutex_t lock; /* held for a whole batch; guards the worker */
    struct cache_worker *worker;
};

struct hearth {
    struct cache *engine;
    size_t seat_count;
    struct seat seats[];
};

/* Returns NULL if memory or threads are short. */
struct hearth *handle_open(struct cache_config config);
void handle_close(struct hearth *cache);

/* Takes a seat, and begins a batch on its worker. */
struct seat *seat_take(struct hearth *cache);
void seat_leave(struct seat *seat);
