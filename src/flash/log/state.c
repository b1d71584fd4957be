/* Saving the table of segments, and believing it only of the very files that it describes. */
#include "flash/log/state.h"

#include <errno.h>
#include <stdlib.h>
#include <xxhash.h>

#include "flash/disk/label.h"

#define VERSION 1

enum {
    AT_GENERATION = 4,
    AT_LOG_ID = 8,
    AT_STAMP = 16,
    AT_LAYOUT = 24,
    AT_OPEN = 32,
    AT_SEGMENTS = 36,
    SEGMENT_BYTES = 16,
    CHECKSUM_BYTES = 8,
};

static uint64_t layout_of(const struct disk *disk, const struct segments *segments)
{
    uint64_t hash = segments->size;
    for (unsigned i = 0; i < disk->file_count; i++) {
        char size[8];
        put_le64(size, disk->files[i].size);
        hash = XXH3_64bits_withSeed(size, sizeof size, hash);
    }
    return hash;
}

/* ---- Saving ---- */

/* Returns the end. */
static char *encode(struct appender *appender, uint64_t stamp, struct segment_view *views,
                    char *state)
{
    struct segments *segments = appender->segments;
    uint32_t last_generation;
    uint32_t count = segments_list(segments, views, &last_generation);
    char *out = put_le32(put_le32(state, VERSION), last_generation);
    out = put_le64(put_le64(out, appender->log_id), stamp);
    out = put_le64(out, layout_of(appender->writer->disk, segments));
    out = put_le32(out, count > 0 && !views[count - 1].is_sealed);
    for (const struct segment_view *view = views; view < views + count; view++) {
        out = put_le32(out, (uint32_t)(view->records.position / segments->size));
        out = put_le32(out, view->records.generation);
        out = put_le32(out, view->records.length);
        out = put_le32(out, view->read_bytes);
    }
    return put_le64(out, XXH3_64bits(state, (size_t)(out - state)));
}

void *state_save(struct appender *appender, uint64_t stamp, size_t *length, struct problem *problem)
{
    const struct disk *disk = appender->writer->disk;
    size_t count = appender->segments->count;
    struct segment_view *views = calloc(count, sizeof *views);
    char *state = malloc(AT_SEGMENTS + count * SEGMENT_BYTES + CHECKSUM_BYTES);

    /* The records are durable before the labels say that they are. */
    appender_flush(appender);
    int error = views && state ? disk_sync(disk) : ENOMEM;
    if (!error)
        error = labels_write(disk, stamp);
    if (views && state && !error) {
        *length = (size_t)(encode(appender, stamp, views, state) - state);
    } else {
        problem_set(problem, "cannot save %s: %s", disk->files[0].path, strerror(error));
        free(state);
        state = NULL;
    }
    free(views);
    return state;
}

/* ---- Restoring ---- */

static bool is_whole(struct slice state)
{
    if (state.length < AT_SEGMENTS + CHECKSUM_BYTES)
        return false;
    size_t body = state.length - CHECKSUM_BYTES;
    return (body - AT_SEGMENTS) % SEGMENT_BYTES == 0 && load_le32(state.data) == VERSION &&
           load_le64(state.data + AT_STAMP) != LABEL_UNSTAMPED &&
           load_le64(state.data + body) == XXH3_64bits(state.data, body);
}

static struct segment_view decode_segment(const struct segments *segments, const char *bytes,
                                          bool is_sealed)
{
    return (struct segment_view){
        .records.position = (uint64_t)load_le32(bytes) * segments->size + FLASH_BLOCK,
        .records.generation = load_le32(bytes + 4),
        .records.length = load_le32(bytes + 8),
        .read_bytes = load_le32(bytes + 12),
        .is_sealed = is_sealed,
    };
}

static bool restore_segments(struct appender *appender, struct slice state)
{
    struct segments *segments = appender->segments;
    const char *first = state.data + AT_SEGMENTS;
    const char *end = state.data + state.length - CHECKSUM_BYTES;
    bool last_is_open = load_le32(state.data + AT_OPEN) == 1;
    struct extent open = {0};
    for (const char *at = first; at < end; at += SEGMENT_BYTES) {
        bool is_open = last_is_open && at + SEGMENT_BYTES == end;
        struct segment_view view = decode_segment(segments, at, !is_open);
        if (!segments_restore(segments, &view)) {
            segments_free_dead(segments);
            return false;
        }
        if (is_open)
            open = view.records;
    }
    segments_restore_generation(segments, load_le32(state.data + AT_GENERATION));
    appender_resume(appender, load_le64(state.data + AT_LOG_ID), open);
    return true;
}

bool state_restore(struct appender *appender, struct slice state, struct problem *problem)
{
    static const char damaged[] =
        "the record of what is on flash is damaged, or of a later release";
    const struct disk *disk = appender->writer->disk;
    if (!is_whole(state))
        return problem_set(problem, damaged);
    if (load_le64(state.data + AT_LAYOUT) != layout_of(disk, appender->segments))
        return problem_set(problem,
                           "the number or size of the files, or of their pages, has changed");
    const struct file *other = labels_find_mismatch(disk, load_le64(state.data + AT_STAMP));
    if (other)
        return problem_set(problem, "%s is not the file that was saved, or has been used since",
                           other->path);
    return restore_segments(appender, state) || problem_set(problem, damaged);
}
