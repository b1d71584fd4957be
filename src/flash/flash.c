/* Putting the layer's parts together, and passing each call to the part whose job it is. */
#include "flash/flash.h"

#include <stdlib.h>
#include <sys/random.h>

#include "flash/disk/label.h"
#include "flash/log/fetch.h"
#include "flash/log/state.h"
#include "flash/log/sweep.h"
#include "flash/read/reader.h"

/* What a thread's stack, or a ring, keeps resident. */
#define THREAD_MEMORY (16 * KIB)
#define READER_MEMORY (32 * KIB)

struct flash {
    struct flash_config config;
    uint64_t stamp; /* for the labels, when it is saved */
    struct disk disk;
    struct segments segments;
    struct read_pool pool;
    struct flash_reader *readers;
    unsigned reader_count; /* so far */
    _Alignas(CACHE_LINE) struct writer writer;
    _Alignas(CACHE_LINE) struct appender appender;
    struct sweep sweep;
};

/* ---- Its life ---- */

/* Sets up every part, whether or not another has failed, so that all can be destroyed. */
static bool init_parts(struct flash *flash, uint64_t log_id)
{
    const struct flash_config *config = &flash->config;
    uint32_t count = (uint32_t)(flash->disk.size / config->segment_size);
    bool has_memory = segments_init(&flash->segments, count, (uint32_t)config->segment_size);
    has_memory &= writer_init(&flash->writer, &flash->disk, &flash->segments, config);
    appender_init(&flash->appender, &flash->writer, log_id);
    has_memory &= sweep_init(&flash->sweep, &flash->appender);
    read_pool_init(&flash->pool, &flash->disk);
    return has_memory;
}

static bool is_blocks(size_t size)
{
    return size >= 2 * FLASH_BLOCK && size <= FLASH_SEGMENT_MAX && size % FLASH_BLOCK == 0;
}

struct flash *flash_open(const struct flash_config *config, struct problem *problem)
{
    assert(is_blocks(config->segment_size) && is_blocks(config->buffer_size));
    assert(config->buffer_count >= 2 && config->readers > 0 && config->read_threads > 0);
    uint64_t random[2];
    struct flash *flash = NULL;
    if (getrandom(random, sizeof random, 0) != (ssize_t)sizeof random ||
        !(flash = aligned_alloc(_Alignof(struct flash), sizeof *flash))) {
        problem_set(problem, "cannot open %s: %m", config->files[0].path);
        return NULL;
    }
    *flash = (struct flash){.config = *config, .stamp = random[0] | 1};
    if (!disk_open(&flash->disk, config, problem)) {
        disk_close(&flash->disk);
        free(flash);
        return NULL;
    }
    if (init_parts(flash, random[1]))
        return flash;
    problem_set(problem, "cannot open %s: out of memory", config->files[0].path);
    flash_close(flash);
    return NULL;
}

bool flash_restore(struct flash *flash, struct slice state, struct problem *problem)
{
    assert(!flash->readers);
    return state_restore(&flash->appender, state, problem);
}

static bool open_readers(struct flash *flash)
{
    const struct flash_config *config = &flash->config;
    flash->readers =
        aligned_alloc(_Alignof(struct flash_reader), config->readers * sizeof *flash->readers);
    bool is_open = flash->readers != NULL;
    while (is_open && flash->reader_count < config->readers)
        is_open = reader_open(&flash->readers[flash->reader_count++], &flash->writer, &flash->pool,
                              flash->appender.log_id, config->io_uring);
    return is_open;
}

bool flash_start(struct flash *flash, struct problem *problem)
{
    const char *path = flash->disk.files[0].path;
    /* Before anything is overwritten, so that no saved state can describe these files again. */
    int error = labels_write(&flash->disk, LABEL_UNSTAMPED);
    if (error)
        return problem_set(problem, "cannot write %s: %s", path, strerror(error));
    segments_free_dead(&flash->segments);
    return (open_readers(flash) && writer_start(&flash->writer) &&
            read_pool_start(&flash->pool, flash->config.read_threads)) ||
           problem_set(problem, "cannot start the threads for %s: %m", path);
}

void *flash_save(struct flash *flash, size_t *length, struct problem *problem)
{
    return state_save(&flash->appender, flash->stamp, length, problem);
}

void flash_close(struct flash *flash)
{
    if (!flash)
        return;
    read_pool_destroy(&flash->pool);
    for (unsigned i = 0; i < flash->reader_count; i++)
        reader_close(&flash->readers[i]);
    free(flash->readers);
    sweep_destroy(&flash->sweep);
    writer_destroy(&flash->writer);
    segments_destroy(&flash->segments);
    disk_close(&flash->disk);
    free(flash);
}

size_t flash_memory(const struct flash *flash)
{
    const struct flash_config *config = &flash->config;
    size_t buffers_and_window = (config->buffer_count + 1) * config->buffer_size;
    return buffers_and_window + flash->segments.count * sizeof(struct segment) +
           (config->read_threads + 1) * THREAD_MEMORY + config->readers * READER_MEMORY;
}

/* ---- Places ---- */

bool flash_is_live(const struct flash *flash, struct flash_place place)
{
    return segments_is_live(&flash->segments, extent_of(place));
}

void flash_release(struct flash *flash, struct flash_place place)
{
    segments_release(&flash->segments, extent_of(place));
}

bool flash_retain(struct flash *flash, struct flash_place place)
{
    return segments_retain(&flash->segments, extent_of(place));
}

struct flash_address flash_address_of(const struct flash *flash, struct flash_place place)
{
    uint64_t position = extent_of(place).position;
    size_t size = flash->config.segment_size;
    return (struct flash_address){(uint32_t)(position / size), (uint32_t)(position % size)};
}

size_t flash_value_length(struct flash_place place, size_t key_length)
{
    size_t length = extent_of(place).length;
    return length - MIN(HEAD_FIXED + key_length, length);
}

/* ---- Writing ---- */

enum flash_status flash_append(struct flash *flash, const struct flash_record *record,
                               unsigned patience_ms, struct flash_place *place)
{
    return appender_append(&flash->appender, record, patience_ms, place);
}

enum flash_keep flash_sweep_begin(struct flash *flash)
{
    return sweep_begin(&flash->sweep);
}

bool flash_sweep_next(struct flash *flash, struct flash_entry *entry)
{
    return sweep_next(&flash->sweep, entry);
}

enum flash_status flash_sweep_rewrite(struct flash *flash, unsigned patience_ms,
                                      struct flash_place *place)
{
    return sweep_rewrite(&flash->sweep, patience_ms, place);
}

void flash_sweep_end(struct flash *flash)
{
    sweep_end(&flash->sweep);
}

/* ---- Reading ---- */

struct flash_reader *flash_reader_at(struct flash *flash, unsigned index)
{
    assert(index < flash->reader_count);
    return &flash->readers[index];
}

int flash_reader_descriptor(const struct flash_reader *reader)
{
    return reader->inbox.bell;
}

size_t flash_read_size(const struct flash *flash, struct flash_place place)
{
    return fetch_size(&flash->disk, extent_of(place).length);
}

bool flash_read_start(struct flash_reader *reader, struct flash_read *read,
                      struct flash_place place, void *memory)
{
    return reader_start(reader, read, place, memory);
}

void flash_reader_submit(struct flash_reader *reader)
{
    reader_submit(reader);
}

void flash_reader_collect(struct flash_reader *reader, struct list *finished)
{
    reader_collect(reader, finished);
}

bool flash_read_value(const struct flash_read *read, struct slice key, uint64_t cas,
                      struct slice *value)
{
    return read->outcome == FLASH_READ_GOOD && record_take_value(read->record, key, cas, value);
}

/* ---- Statistics ---- */

static void add_tally(struct flash_stats *stats, const struct flash_tally *tally)
{
#define X(name, help) stats->name += counter_read(&tally->name);
    FLASH_COUNTERS(X)
#undef X
}

void flash_stats(struct flash *flash, struct flash_stats *stats)
{
    *stats = (struct flash_stats){
        .io_queue = read_pool_queued(&flash->pool),
        .is_failing = writer_is_failing(&flash->writer),
        .has_direct_io = disk_has_direct_io(&flash->disk),
        .has_io_uring = true,
    };
    segments_measure(&flash->segments, stats);
    add_tally(stats, &flash->segments.tally);
    add_tally(stats, &flash->writer.tally);
    add_tally(stats, &flash->appender.tally);
    add_tally(stats, &flash->sweep.tally);
    for (unsigned i = 0; i < flash->reader_count; i++) {
        const struct flash_reader *reader = &flash->readers[i];
        add_tally(stats, &reader->tally);
        stats->io_queue += counter_read(&reader->waiting_count);
        stats->has_io_uring &= load_relaxed(&reader->uses_uring);
    }
}

struct flash_segment_stats flash_segment_stats(const struct flash *flash, uint32_t index)
{
    return segments_describe(&flash->segments, index);
}
