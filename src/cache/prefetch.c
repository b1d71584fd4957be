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
#define ROWS_MAX 3

struct lookahead {
    size_t probe_count, chunk_count, miss_count;
    struct probe probes[CACHE_PREFETCH_MAX];
    const char *chunks[CACHE_PREFETCH_MAX];
    uint16_t sizes[CACHE_PREFETCH_MAX];
    const void *misses[CACHE_PREFETCH_MAX]; /* their words in the history */
};

/* Sorts the probes into hits, misses, and those that go on to the next row. */
static void match_tags(const struct cache *cache, struct lookahead *ahead)
{
    size_t going_on = 0;
    for (size_t i = 0; i < ahead->probe_count; i++) {
        struct probe *probe = &ahead->probes[i];
        unsigned matches = bucket_match(probe->bucket, tag_of(probe->hash));
        if (likely(matches)) {
            item_ref ref = probe->bucket->refs[slot_pop(&matches)];
            ahead->chunks[ahead->chunk_count] = (const char *)item_at(&cache->slabs, ref);
            ahead->sizes[ahead->chunk_count++] =
                (uint16_t)MIN(chunk_size(&cache->slabs, ref), CHUNK_BYTES_MAX);
            if (unlikely(matches))
                prefetch(item_at(&cache->slabs, probe->bucket->refs[slot_pop(&matches)])->data);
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

static void fetch_chunks(const struct lookahead *ahead, size_t from)
{
    for (size_t i = from; i < ahead->chunk_count; i++)
        prefetch_to_write(ahead->chunks[i]);
}

static void fetch_chunk_bodies(const struct lookahead *ahead)
{
    for (size_t i = 0; i < ahead->chunk_count; i++) {
        for (size_t offset = CACHE_LINE; offset < ahead->sizes[i]; offset += CACHE_LINE)
            prefetch(ahead->chunks[i] + offset);
        prefetch(ahead->chunks[i] + ahead->sizes[i] - 1);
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
        prefetch(ahead.probes[i].bucket);

    for (unsigned row = 0; row < ROWS_MAX && ahead.probe_count > 0; row++) {
        size_t fetched = ahead.chunk_count;
        match_tags(cache, &ahead);
        fetch_chunks(&ahead, fetched);
    }
    fetch_chunk_bodies(&ahead);
    for (size_t i = 0; i < ahead.miss_count; i++)
        prefetch(ahead.misses[i]);
}
