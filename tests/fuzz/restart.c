/*
 * A restart file, read in random pieces. Checking and restoring must agree; a refused file must
 * leave the cache empty; and what was restored must save again as a sound file. A file of the
 * second format is also restored beside a flash log, whose values its stubs must not get wrong.
 */
#include <xxhash.h>

#include "cache/snapshot.h"
#include "cache/stats.h"
#include "flash/disk/little_endian.h"
#include "fuzz/leaks.h"
#include "fuzz/saved_log.h"
#include "fuzz/script.h"
#include "fuzz/targets.h"
#include "support/mock_server.h"
#include "support/random.h"

/* In a file of the second format. */
enum {
    AT_VERSION = 8,
    AT_STATE_LENGTH = 52,
    AT_STATE = 56,
};

struct source {
    struct slice unread;
    uint64_t seed;
};

static ssize_t read_some(void *context, char *out, size_t capacity)
{
    struct source *source = context;
    size_t length = random_size(&source->seed, 17);
    length = MIN(length, MIN(capacity, source->unread.length));
    copy_bytes(out, slice_take(&source->unread, length));
    return (ssize_t)length;
}

static bool append(void *context, struct slice more)
{
    bytes_add(context, more);
    return true;
}

static enum snapshot_status check(struct slice file, struct snapshot_tally *tally)
{
    struct source source = {file, file.length};
    return snapshot_check(&(struct snapshot_stream){.read = read_some, .context = &source}, tally);
}

/* Returns how many items the cache held. */
static uint64_t save_and_check(struct cache_worker *worker)
{
    struct bytes file = {0};
    struct snapshot_stream sink = {.write = append, .context = &file};
    struct snapshot_tally saved, found;
    enum snapshot_status status = snapshot_save(worker, &sink, &saved);
    assert(status == SNAPSHOT_OK);
    status = check(bytes_slice(&file), &found);
    assert(status == SNAPSHOT_OK && found.items == saved.items);
    bytes_free(&file);
    return saved.items;
}

static enum snapshot_status restore(struct slice file, bool has_flash)
{
    struct snapshot_tally expected, restored;
    enum snapshot_status verdict = check(file, &expected);

    struct mock_server *server =
        mock_server_open((struct mock_options){.memory_limit = has_flash ? 2 * MIB : MIB,
                                               .item_size_max = 96 * KIB,
                                               .growth_factor = 1.25});
    if (has_flash)
        saved_log_attach(server->cache);
    struct source source = {file, file.length + 1};
    struct snapshot_stream stream = {.read = read_some, .context = &source, .boot_id = 1};
    enum snapshot_status status =
        snapshot_restore(server->context.worker, &stream, &expected, &restored);
    assert(status == verdict);
    assert(status != SNAPSHOT_OK ||
           restored.items + restored.expired + restored.left_out + restored.lost == expected.items);
    assert(!cache_check(server->cache));

    if (has_flash)
        saved_log_read_back(server->cache, server->context.worker);
    struct cache_stats stats;
    cache_stats(server->cache, &stats);

    uint64_t removed_by_reads = stats.total.miss_from_extstore + stats.total.evicted;
    uint64_t held = save_and_check(server->context.worker);
    assert(held + removed_by_reads == (status == SNAPSHOT_OK ? restored.items : 0));
    require_no_leaked_reference(server->cache);
    mock_server_close(server);
    return status;
}

/* Returns whether the file has the state of a log. */
static bool complete_state(struct bytes *file)
{
    if (file->length < AT_STATE || load_le32(file->data + AT_VERSION) != 2)
        return false;
    size_t length = load_le32(file->data + AT_STATE_LENGTH);
    saved_log_complete_state(file->data + AT_STATE, MIN(length, file->length - AT_STATE));
    return true;
}

void fuzz_restart(struct slice input)
{
    struct bytes file = {0};
    script_take_act(&input, &file);
    bool has_log = complete_state(&file);

    /* No mutation would find the right checksum, so a damaged file gets a second try with it. */
    if (restore(bytes_slice(&file), has_log) == SNAPSHOT_DAMAGED) {
        size_t summed = file.length - sizeof(uint64_t);
        put_le64(file.data + summed, XXH3_64bits(file.data, summed));
        restore(bytes_slice(&file), has_log);
    }
    if (has_log)
        restore(bytes_slice(&file), false);
    bytes_free(&file);
}
