/* Lending the seats of a handle to the threads that call it. */
#include "library/handle.h"

#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

/* One for the thread that is running, and one for a thread that was preempted in a call. */
#define SEATS_PER_CPU 2

/* Each CPU's first seat is opened before any second one, and so has an arena of its own. */
static bool open_seats(struct hearth *cache, size_t cpus)
{
    while (cache->seat_count < SEATS_PER_CPU * cpus) {
        struct cache_worker *worker = cache_worker_open(cache->engine, NULL);
        if (!worker)
            return false;
        cache->seats[cache->seat_count++] = (struct seat){PTHREAD_MUTEX_INITIALIZER, worker};
    }
    return true;
}

struct hearth *handle_open(struct cache_config config)
{
    long cpus = sysconf(_SC_NPROCESSORS_CONF);
    config.workers = (unsigned)MAX(cpus, 1);
    size_t seats = SEATS_PER_CPU * (size_t)config.workers;
    struct hearth *cache =
        aligned_alloc(_Alignof(struct hearth), sizeof *cache + seats * sizeof(struct seat));
    if (!cache)
        return NULL;
    *cache = (struct hearth){.engine = cache_open(&config)};
    if (cache->engine && open_seats(cache, config.workers) && cache_start(cache->engine))
        return cache;
    handle_close(cache);
    return NULL;
}

void handle_close(struct hearth *cache)
{
    for (size_t i = 0; i < cache->seat_count; i++) {
        cache_worker_close(cache->seats[i].worker);
        pthread_mutex_destroy(&cache->seats[i].lock);
    }
    cache_close(cache->engine);
    free(cache);
}

static struct seat *lock_a_seat(struct hearth *cache)
{
    int cpu = sched_getcpu();
    size_t cpus = cache->seat_count / SEATS_PER_CPU;
    size_t home = (size_t)MAX(cpu, 0) % cpus;
    for (size_t seat = home; seat < cache->seat_count; seat += cpus) {
        if (pthread_mutex_trylock(&cache->seats[seat].lock) == 0)
            return &cache->seats[seat];
    }
    pthread_mutex_lock(&cache->seats[home].lock);
    return &cache->seats[home];
}

struct seat *seat_take(struct hearth *cache)
{
    struct seat *seat = lock_a_seat(cache);
    cache_batch_begin(seat->worker);
    return seat;
}

void seat_leave(struct seat *seat)
{
    cache_batch_end(seat->worker);
    pthread_mutex_unlock(&seat->lock);
}
