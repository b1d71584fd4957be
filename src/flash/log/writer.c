/* The ring of write buffers, and its thread. */
#include "flash/log/writer.h"

#include <errno.h>
#include <stdlib.h>
#include <time.h>

#include "base/clock.h"
#include "base/thread.h"

#define WRITE_ATTEMPTS 3

static char *buffer_at(const struct writer *writer, uint64_t number)
{
    return writer->memory + number % writer->buffer_count * writer->buffer_size;
}

static struct extent *extent_at(const struct writer *writer, uint64_t number)
{
    return &writer->extents[number % writer->buffer_count];
}

static struct timespec deadline_in(unsigned ms)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    long ns = now.tv_nsec + (long)(ms % 1000) * NS_PER_MS;
    return (struct timespec){now.tv_sec + ms / 1000 + ns / (1000 * NS_PER_MS),
                             ns % (1000 * NS_PER_MS)};
}

/* ---- The thread. It holds the lock but while it waits or writes. ---- */

/* Returns whether the buffer is done with. */
static bool try_to_write(struct writer *writer, char *bytes, struct extent extent, bool is_last_try)
{
    /* Records that die young cost no write. */
    if (extent.length == 0 || !segments_is_live(writer->segments, extent))
        return true;
    int error =
        disk_write(writer->disk, (struct flash_transfer){bytes, extent.position, extent.length});
    if (!error) {
        counter_add(&writer->tally.disk_bytes_written, extent.length);
        segments_note_on_disk(writer->segments, extent);
        return true;
    }
    counter_add(&writer->tally.write_errors, 1);
    disk_complain(writer->disk, extent.position, "cannot write", error);
    if (is_last_try)
        segments_drop(writer->segments, extent);
    return is_last_try;
}

static void write_oldest(struct writer *writer)
{
    char *bytes = buffer_at(writer, writer->written);
    struct extent extent = *extent_at(writer, writer->written);
    for (unsigned attempt = 1; !writer->is_stopping; attempt++) {
        pthread_mutex_unlock(&writer->lock);
        bool is_done = try_to_write(writer, bytes, extent, attempt == WRITE_ATTEMPTS);
        pthread_mutex_lock(&writer->lock);
        store_relaxed(&writer->is_failing, !is_done);
        writer->written += is_done;
        pthread_cond_broadcast(&writer->has_room);
        if (is_done)
            return;
        struct timespec deadline = deadline_in(writer->retry_ms);
        while (!writer->is_stopping &&
               pthread_cond_timedwait(&writer->has_work, &writer->lock, &deadline) == 0)
            continue;
    }
}

static void *write_until_stopped(void *argument)
{
    struct writer *writer = argument;
    pthread_mutex_lock(&writer->lock);
    while (!writer->is_stopping) {
        if (writer->written < writer->submitted)
            write_oldest(writer);
        else
            pthread_cond_wait(&writer->has_work, &writer->lock);
    }
    pthread_mutex_unlock(&writer->lock);
    return NULL;
}

/* ---- Its life ---- */

bool writer_init(struct writer *writer, struct disk *disk, struct segments *segments,
                 const struct flash_config *config)
{
    *writer = (struct writer){
        .disk = disk,
        .segments = segments,
        .memory = aligned_alloc(FLASH_BLOCK, config->buffer_count * config->buffer_size),
        .buffer_size = (uint32_t)config->buffer_size,
        .buffer_count = config->buffer_count,
        .retry_ms = config->retry_ms,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .extents = calloc(config->buffer_count, sizeof *writer->extents),
    };
    pthread_condattr_t steady;
    pthread_condattr_init(&steady);
    pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
    pthread_cond_init(&writer->has_work, &steady);
    pthread_cond_init(&writer->has_room, &steady);
    pthread_condattr_destroy(&steady);
    return writer->memory && writer->extents;
}

bool writer_start(struct writer *writer)
{
    writer->is_started = thread_start(&writer->thread, "flash-writer", write_until_stopped, writer);
    return writer->is_started;
}

void writer_destroy(struct writer *writer)
{
    if (writer->is_started) {
        pthread_mutex_lock(&writer->lock);
        writer->is_stopping = true;
        pthread_cond_signal(&writer->has_work);
        pthread_mutex_unlock(&writer->lock);
        pthread_join(writer->thread, NULL);
    }
    pthread_cond_destroy(&writer->has_work);
    pthread_cond_destroy(&writer->has_room);
    pthread_mutex_destroy(&writer->lock);
    free(writer->extents);
    free(writer->memory);
}

/* ---- For other threads ---- */

static enum flash_status room_for(const struct writer *writer, unsigned count)
{
    if (writer_is_failing(writer))
        return FLASH_FAILING;
    return writer->taken + count <= writer->written + writer->buffer_count ? FLASH_OK : FLASH_BUSY;
}

enum flash_status writer_await(struct writer *writer, unsigned count, unsigned patience_ms)
{
    pthread_mutex_lock(&writer->lock);
    if (patience_ms > 0) {
        struct timespec deadline = deadline_in(patience_ms);
        while (room_for(writer, count) == FLASH_BUSY &&
               pthread_cond_timedwait(&writer->has_room, &writer->lock, &deadline) == 0)
            continue;
    }
    enum flash_status status = room_for(writer, count);
    pthread_mutex_unlock(&writer->lock);
    return status;
}

char *writer_take(struct writer *writer, struct extent extent)
{
    pthread_mutex_lock(&writer->lock);
    uint64_t number = writer->taken++;
    assert(number == writer->submitted && number < writer->written + writer->buffer_count);
    *extent_at(writer, number) = extent;
    pthread_mutex_unlock(&writer->lock);
    return buffer_at(writer, number);
}

void writer_submit(struct writer *writer, uint32_t length)
{
    uint32_t blocks = (uint32_t)round_up(length, FLASH_BLOCK);
    pthread_mutex_lock(&writer->lock);
    uint64_t number = writer->submitted++;
    memset(buffer_at(writer, number) + length, 0, blocks - length);
    extent_at(writer, number)->length = blocks;
    pthread_mutex_unlock(&writer->lock);
    pthread_cond_signal(&writer->has_work);
}

void writer_drain(struct writer *writer)
{
    pthread_mutex_lock(&writer->lock);
    while (writer->written < writer->submitted)
        pthread_cond_wait(&writer->has_room, &writer->lock);
    pthread_mutex_unlock(&writer->lock);
}

uint32_t writer_copy_buffered(struct writer *writer, struct extent extent, char *out)
{
    if (likely(segments_is_on_disk(writer->segments, extent)))
        return extent.length;
    uint64_t buffered_from = extent_end(extent);
    pthread_mutex_lock(&writer->lock);
    for (uint64_t number = writer->written; number < writer->taken; number++) {
        struct extent held = *extent_at(writer, number);
        uint64_t from = MAX(held.position, extent.position);
        uint64_t to = MIN(extent_end(held), extent_end(extent));
        if (held.generation != extent.generation || from >= to)
            continue;
        memcpy(out + (from - extent.position), buffer_at(writer, number) + (from - held.position),
               to - from);
        buffered_from = MIN(buffered_from, from);
    }
    pthread_mutex_unlock(&writer->lock);
    return (uint32_t)(buffered_from - extent.position);
}
