/* Overlapping reads without io_uring, which containers usually forbid. */
#include "flash/read/pool.h"

#include <stdlib.h>

#include "base/thread.h"

void read_pool_init(struct read_pool *pool, const struct disk *disk)
{
    *pool = (struct read_pool){
        .disk = disk,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .has_work = PTHREAD_COND_INITIALIZER,
    };
    list_init(&pool->queue);
}

/* NULL once the pool is stopping. */
static struct flash_read *await_read(struct read_pool *pool)
{
    struct list_node *node = NULL;
    pthread_mutex_lock(&pool->lock);
    while (!pool->is_stopping && !(node = list_take_first(&pool->queue)))
        pthread_cond_wait(&pool->has_work, &pool->lock);
    store_relaxed(&pool->queued, read_pool_queued(pool) - (node != NULL));
    pthread_mutex_unlock(&pool->lock);
    return node ? READ_AT(node) : NULL;
}

static void *read_until_stopped(void *argument)
{
    struct read_pool *pool = argument;
    for (struct flash_read *read; (read = await_read(pool));) {
        read->error = disk_read(pool->disk, read->transfer);
        inbox_post(read->inbox, read);
    }
    return NULL;
}

bool read_pool_start(struct read_pool *pool, unsigned threads)
{
    pool->threads = calloc(threads, sizeof *pool->threads);
    while (
        pool->threads && pool->thread_count < threads &&
        thread_start(&pool->threads[pool->thread_count], "flash-reader", read_until_stopped, pool))
        pool->thread_count++;
    return pool->thread_count == threads;
}

void read_pool_destroy(struct read_pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    pool->is_stopping = true;
    pthread_cond_broadcast(&pool->has_work);
    pthread_mutex_unlock(&pool->lock);
    for (unsigned i = 0; i < pool->thread_count; i++)
        pthread_join(pool->threads[i], NULL);
    free(pool->threads);
    pthread_cond_destroy(&pool->has_work);
    pthread_mutex_destroy(&pool->lock);
}

void read_pool_submit(struct read_pool *pool, struct list *reads)
{
    size_t count = list_length(reads);
    if (count == 0)
        return;
    pthread_mutex_lock(&pool->lock);
    list_append_all(&pool->queue, reads);
    store_relaxed(&pool->queued, read_pool_queued(pool) + count);
    pthread_mutex_unlock(&pool->lock);
    for (size_t i = 0; i < MIN(count, pool->thread_count); i++)
        pthread_cond_signal(&pool->has_work);
}
