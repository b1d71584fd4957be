/* Threads that each make one blocking read at a time, for all the readers, in the order asked. */
#pragma once

#include "flash/disk/disk.h"
#include "flash/read/inbox.h"

struct read_pool {
    const struct disk *disk;
    pthread_t *threads;
    unsigned thread_count;

    pthread_mutex_t lock; /* guards what follows; nothing is acquired while it is held */
    pthread_cond_t has_work;
    struct list queue;
    _Atomic size_t queued; /* may be read without it */
    bool is_stopping;
};

void read_pool_init(struct read_pool *pool, const struct disk *disk);
/* False, with errno set, on failure. */
bool read_pool_start(struct read_pool *pool, unsigned threads);
/* Waits for the reads that have begun, and forgets the others. */
void read_pool_destroy(struct read_pool *pool);

/* Empties `reads`. Each ends in its inbox, with its error set. */
void read_pool_submit(struct read_pool *pool, struct list *reads);

static inline size_t read_pool_queued(const struct read_pool *pool)
{
    return load_relaxed(&pool->queued);
}
