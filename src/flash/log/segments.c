/* Keeping the table of segments. A record's release takes only its own segment's lock. */
#include "flash/log/segments.h"

#include <stdlib.h>

bool segments_init(struct segments *segments, uint32_t count, uint32_t size)
{
    *segments = (struct segments){
        .all = calloc(count, sizeof *segments->all),
        .size = size,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    list_init(&segments->free);
    list_init(&segments->used);
    if (!segments->all)
        return false;
    segments->count = count;
    segments->free_count = count;
    for (uint32_t i = 0; i < count; i++) {
        pthread_mutex_init(&segments->all[i].lock, NULL);
        list_append(&segments->free, &segments->all[i].node);
    }
    return true;
}

void segments_destroy(struct segments *segments)
{
    for (uint32_t i = 0; i < segments->count; i++)
        pthread_mutex_destroy(&segments->all[i].lock);
    pthread_mutex_destroy(&segments->lock);
    free(segments->all);
}

static struct segment *segment_of(const struct segments *segments, struct extent extent)
{
    assert(extent.position / segments->size < segments->count);
    return &segments->all[extent.position / segments->size];
}

static uint64_t first_position(const struct segments *segments, const struct segment *segment)
{
    return (uint64_t)(segment - segments->all) * segments->size + FLASH_BLOCK;
}

/* How many bytes lie between the segment's first record and the extent's end. */
static uint32_t reach(const struct segments *segments, struct extent extent)
{
    return (uint32_t)(extent_end(extent) - first_position(segments, segment_of(segments, extent)));
}

/* Returns the extent's segment, locked; or NULL if its generation has ended. */
static struct segment *lock_if_live(const struct segments *segments, struct extent extent)
{
    struct segment *segment = segment_of(segments, extent);
    pthread_mutex_lock(&segment->lock);
    if (load_relaxed(&segment->generation) == extent.generation)
        return segment;
    pthread_mutex_unlock(&segment->lock);
    return NULL;
}

/* ---- A segment's life. These two need both locks. ---- */

static void begin_generation(struct segments *segments, struct segment *segment,
                             uint32_t generation)
{
    store_relaxed(&segment->generation, generation);
    list_remove(&segment->node);
    list_append(&segments->used, &segment->node);
    store_relaxed(&segments->free_count, segments_free_count(segments) - 1);
}

static void end_generation(struct segments *segments, struct segment *segment)
{
    uint32_t records = load_relaxed(&segment->live_records);
    atomic_fetch_add(&segments->orphans, records);
    counter_add(&segments->tally.page_reclaims, 1);
    counter_add(&segments->tally.page_evictions, records > 0);
    counter_add(&segments->tally.objects_evicted, records);
    counter_add(&segments->tally.bytes_evicted, load_relaxed(&segment->live_bytes));

    store_relaxed(&segment->generation, 0);
    store_relaxed(&segment->read_bytes, 0);
    store_relaxed(&segment->on_disk, 0);
    store_relaxed(&segment->live_bytes, 0);
    store_relaxed(&segment->live_records, 0);
    segment->length = 0;
    segment->is_sealed = false;
    segment->is_condemned = false;
    list_remove(&segment->node);
    list_append(&segments->free, &segment->node);
    store_relaxed(&segments->free_count, segments_free_count(segments) + 1);
}

static bool is_dead(const struct segment *segment)
{
    return segment->is_sealed && load_relaxed(&segment->live_records) == 0;
}

struct extent segments_open(struct segments *segments)
{
    pthread_mutex_lock(&segments->lock);
    struct list_node *node = list_take_first(&segments->free);
    assert(node);
    struct segment *segment = LIST_MEMBER(node, struct segment, node);
    uint32_t generation = segments->last_generation % GENERATION_MAX + 1;
    segments->last_generation = generation;
    pthread_mutex_lock(&segment->lock);
    begin_generation(segments, segment, generation);
    pthread_mutex_unlock(&segment->lock);
    counter_add(&segments->tally.page_allocs, 1);
    pthread_mutex_unlock(&segments->lock);
    return (struct extent){first_position(segments, segment), segments_capacity(segments),
                           generation};
}

static void seal(struct segments *segments, struct extent within, bool drop)
{
    pthread_mutex_lock(&segments->lock);
    struct segment *segment = lock_if_live(segments, within);
    if (segment) {
        segment->is_sealed = true;
        if (drop || is_dead(segment))
            end_generation(segments, segment);
        pthread_mutex_unlock(&segment->lock);
    }
    pthread_mutex_unlock(&segments->lock);
}

void segments_seal(struct segments *segments, struct extent within)
{
    seal(segments, within, false);
}

void segments_condemn(struct segments *segments, struct extent within)
{
    struct segment *segment = lock_if_live(segments, within);
    if (!segment)
        return;
    segment->is_condemned = true;
    pthread_mutex_unlock(&segment->lock);
}

void segments_drop(struct segments *segments, struct extent within)
{
    seal(segments, within, true);
}

/* Under the table's lock. */
static struct segment_view view_of(const struct segments *segments, struct list_node *node)
{
    struct segment *segment = LIST_MEMBER(node, struct segment, node);
    pthread_mutex_lock(&segment->lock);
    struct segment_view view = {
        .records = {first_position(segments, segment), segment->length,
                    load_relaxed(&segment->generation)},
        .live_bytes = load_relaxed(&segment->live_bytes),
        .read_bytes = load_relaxed(&segment->read_bytes),
        .is_sealed = segment->is_sealed,
    };
    pthread_mutex_unlock(&segment->lock);
    return view;
}

void segments_survey(struct segments *segments, struct segment_view *oldest,
                     struct segment_view *emptiest)
{
    *oldest = *emptiest = (struct segment_view){0};
    pthread_mutex_lock(&segments->lock);
    LIST_EACH(node, &segments->used) {
        struct segment_view view = view_of(segments, node);
        if (!view.is_sealed)
            continue;
        if (!oldest->is_sealed)
            *oldest = *emptiest = view;
        else if (view.live_bytes < emptiest->live_bytes)
            *emptiest = view;
    }
    pthread_mutex_unlock(&segments->lock);
}

/* ---- Records ---- */

bool segments_is_live(const struct segments *segments, struct extent extent)
{
    return load_relaxed(&segment_of(segments, extent)->generation) == extent.generation;
}

/* Under the segment's lock. `sign` is 1 or -1. */
static void count_record(struct segment *segment, struct extent record, int sign)
{
    store_relaxed(&segment->live_records, load_relaxed(&segment->live_records) + (uint32_t)sign);
    store_relaxed(&segment->live_bytes,
                  load_relaxed(&segment->live_bytes) + (uint32_t)sign * padded(record.length));
}

bool segments_add(struct segments *segments, struct extent record)
{
    struct segment *segment = lock_if_live(segments, record);
    if (!segment)
        return false;
    count_record(segment, record, 1);
    segment->length = padded(reach(segments, record));
    pthread_mutex_unlock(&segment->lock);
    return true;
}

void segments_release(struct segments *segments, struct extent record)
{
    struct segment *segment = lock_if_live(segments, record);
    if (!segment) {
        atomic_fetch_sub(&segments->orphans, 1);
        return;
    }
    assert(load_relaxed(&segment->live_records) > 0);
    count_record(segment, record, -1);
    bool has_died = is_dead(segment);
    pthread_mutex_unlock(&segment->lock);
    /* That looks again, under both locks, since a record may be retained meanwhile. */
    if (has_died)
        segments_seal(segments, record);
}

/* Whether it lies where a segment may have records. */
static bool is_possible(const struct segments *segments, struct extent extent)
{
    uint64_t offset = extent.position % segments->size;
    return extent.generation != 0 && extent.generation <= GENERATION_MAX &&
           extent.position / segments->size < segments->count && offset >= FLASH_BLOCK &&
           offset + extent.length <= segments->size;
}

bool segments_retain(struct segments *segments, struct extent record)
{
    struct segment *segment = is_possible(segments, record) ? lock_if_live(segments, record) : NULL;
    if (!segment)
        return false;
    bool is_there =
        !segment->is_condemned && record.length > 0 && reach(segments, record) <= segment->length;
    if (is_there)
        count_record(segment, record, 1);
    pthread_mutex_unlock(&segment->lock);
    return is_there;
}

void segments_note_read(struct segments *segments, struct extent record)
{
    _Atomic uint32_t *read_bytes = &segment_of(segments, record)->read_bytes;
    uint32_t so_far = load_relaxed(read_bytes);
    if (so_far < segments->size)
        store_relaxed(read_bytes, so_far + padded(record.length));
}

void segments_note_on_disk(struct segments *segments, struct extent extent)
{
    struct segment *segment = lock_if_live(segments, extent);
    if (!segment)
        return;
    atomic_store(&segment->on_disk, reach(segments, extent));
    pthread_mutex_unlock(&segment->lock);
}

bool segments_is_on_disk(const struct segments *segments, struct extent extent)
{
    return reach(segments, extent) <= atomic_load(&segment_of(segments, extent)->on_disk);
}

/* ---- Restarts ---- */

uint32_t segments_list(struct segments *segments, struct segment_view *views,
                       uint32_t *last_generation)
{
    uint32_t count = 0;
    pthread_mutex_lock(&segments->lock);
    LIST_EACH(node, &segments->used)
        views[count++] = view_of(segments, node);
    *last_generation = segments->last_generation;
    pthread_mutex_unlock(&segments->lock);
    return count;
}

/* No other thread is at work yet, in this function or the next two. */
bool segments_restore(struct segments *segments, const struct segment_view *view)
{
    if (!is_possible(segments, view->records) || view->records.length % RECORD_ALIGNMENT != 0)
        return false;
    struct segment *segment = segment_of(segments, view->records);
    if (segment->generation != 0)
        return false;
    begin_generation(segments, segment, view->records.generation);
    segment->length = view->records.length;
    segment->on_disk = view->records.length;
    segment->read_bytes = view->read_bytes;
    segment->is_sealed = view->is_sealed;
    return true;
}

void segments_restore_generation(struct segments *segments, uint32_t last_generation)
{
    segments->last_generation = last_generation;
}

void segments_free_dead(struct segments *segments)
{
    LIST_EACH(node, &segments->used) {
        struct segment *segment = LIST_MEMBER(node, struct segment, node);
        if (is_dead(segment))
            end_generation(segments, segment);
    }
}

/* ---- Statistics ---- */

void segments_measure(const struct segments *segments, struct flash_stats *stats)
{
    for (const struct segment *each = segments->all; each < segments->all + segments->count;
         each++) {
        stats->objects_used += load_relaxed(&each->live_records);
        stats->bytes_used += load_relaxed(&each->live_bytes);
    }
    stats->pages_free = segments_free_count(segments);
    stats->pages_used = segments->count - stats->pages_free;
    uint64_t used = stats->pages_used * segments->size;
    stats->bytes_fragmented = used - MIN(stats->bytes_used, used);
    stats->limit_maxbytes = (uint64_t)segments->count * segments->size;
    stats->orphans = atomic_load(&segments->orphans);
}

struct flash_segment_stats segments_describe(const struct segments *segments, uint32_t index)
{
    assert(index < segments->count);
    const struct segment *segment = &segments->all[index];
    return (struct flash_segment_stats){load_relaxed(&segment->generation),
                                        load_relaxed(&segment->live_bytes)};
}
