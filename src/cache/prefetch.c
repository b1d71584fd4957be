/*
 * Fetching a batch's memory ahead of its use.
 *
 * Nearly every bucket and item is a TLB miss as well as a cache miss, and a CPU overlaps only the
 * misses that are within a few hundred instructions of each other. So each kind of address is
 * worked out in one loop, and fetched in another that does nothing else.
 *
 * Buckets are read here without their locks. What is seen may be stale, and is used only as a hint.
 */
#include "cache/engine.h"

/* Past this much of a chunk, the CPU's own prefetcher has noticed. */
#define CHUNK_BYTES_MAX ((size_t)4 * CACHE_LINE)
#define ROWS_MAX 6

struct lookahead {
    size_t probe_count, chunk_count, miss_count;
    struct probe probes[CACHE_PREFETCH_MAX];
    struct span {
        const char *first, *last;
    } chunks[2 * CACHE_PREFETCH_MAX];
    const void *misses[CACHE_PREFETCH_MAX]; /* their words in the history */
};

/* The page may have changed class since the reference was read, but the span stays within it. */
static inline struct span span_of(const struct slabs *slabs, item_ref ref)
{
    ref = MAX(ref, ref_of(1, 0)); /* a slot's tag may be seen before its reference is */
    size_t size = MAX(chunk_size(slabs, ref), CHUNK_MIN);
    const char *chunk =
        page_memory(slabs, page_of(ref)) + MIN(slot_of(ref) * size, SLAB_PAGE_SIZE - size);
    return (struct span){chunk, chunk + MIN(size, CHUNK_BYTES_MAX) - 1};
}

/* Sorts the probes into hits, misses, and those that go on to the next row. */
static void match_tags(const struct cache *cache, struct lookahead *ahead)
{
    size_t going_on = 0;
    for (size_t i = 0; i < ahead->probe_count; i++) {
        struct probe *probe = &ahead->probes[i];
        unsigned matches = bucket_match(probe->bucket, tag_of(probe->hash));
        if (likely(matches)) {
            const item_ref *refs = probe->bucket->refs;
            ahead->chunks[ahead->chunk_count++] = span_of(&cache->slabs, refs[slot_pop(&matches)]);
            if (unlikely(matches))
                ahead->chunks[ahead->chunk_count++] =
                    span_of(&cache->slabs, refs[slot_pop(&matches)]);
        } else if (bucket_overflow(probe->bucket, tag_of(probe->hash)) == 0) {
            ahead->misses[ahead->miss_count++] = history_word(&cache->history, probe->hash);
        } else {
            probe->row = row_after(probe->row, probe->rows);
            probe->bucket = bucket_at(&cache->index, probe->hash, probe->row);
            prefetch(probe->bucket);
            ahead->probes[going_on++] = *probe;
        }
    }
    ahead->probe_count = going_on;
}

static void fetch_chunks(const struct lookahead *ahead)
{
    for (size_t i = 0; i < ahead->chunk_count; i++) {
        struct span chunk = ahead->chunks[i];
        for (const char *line = chunk.first; line < chunk.last; line += CACHE_LINE)
            touch(line);
        touch(chunk.last);
    }
}

void cache_prefetch(struct cache_worker *worker, const uint64_t *hashes, size_t count)
{
    assert(count <= CACHE_PREFETCH_MAX);
    if (WITH_TSAN)
        return;
    const struct cache *cache = worker->cache;
    const struct index *index = &cache->index;
    struct lookahead ahead;
    ahead.probe_count = count;
    ahead.chunk_count = ahead.miss_count = 0;

    for (size_t i = 0; i < count; i++)
        prefetch_to_write(stripe_of(index, hashes[i]));
    for (size_t i = 0; i < count; i++)
        probe_aim(index, hashes[i], &ahead.probes[i]);
    for (size_t i = 0; i < count; i++)
        touch(ahead.probes[i].bucket);
    for (unsigned row = 0; row < ROWS_MAX && ahead.probe_count > 0; row++)
        match_tags(cache, &ahead);
    fetch_chunks(&ahead);
    for (size_t i = 0; i < ahead.miss_count; i++)
        touch(ahead.misses[i]);
}
