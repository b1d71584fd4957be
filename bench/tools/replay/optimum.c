#include "replay/optimum.h"

#include <stdlib.h>

#include "common/fail.h"

#define NEVER UINT32_MAX

/* A max-heap of the positions at which cached items are next read. */
struct heap {
    uint32_t *positions;
    size_t count;
};

static void heap_push(struct heap *heap, uint32_t position)
{
    size_t hole = heap->count++;
    for (; hole > 0 && heap->positions[(hole - 1) / 2] < position; hole = (hole - 1) / 2)
        heap->positions[hole] = heap->positions[(hole - 1) / 2];
    heap->positions[hole] = position;
}

static uint32_t heap_pop(struct heap *heap)
{
    uint32_t *positions = heap->positions;
    uint32_t top = positions[0];
    uint32_t last = positions[--heap->count];
    size_t hole = 0;
    for (size_t child; (child = 2 * hole + 1) < heap->count; hole = child) {
        child += child + 1 < heap->count && positions[child + 1] > positions[child];
        if (positions[child] <= last)
            break;
        positions[hole] = positions[child];
    }
    positions[hole] = last;
    return top;
}

/* For each request, where its key is next read; NEVER if it is overwritten first. */
static uint32_t *find_next_reads(const struct trace *trace)
{
    uint32_t *next_read = allocate(trace->count, sizeof *next_read);
    uint32_t *by_key = allocate(trace->keys, sizeof *by_key);
    memset(by_key, 0xff, trace->keys * sizeof *by_key);
    for (size_t i = trace->count; i-- > 0;) {
        const struct request *request = &trace->requests[i];
        next_read[i] = by_key[request->key];
        by_key[request->key] = request->is_write ? NEVER : (uint32_t)i;
    }
    free(by_key);
    return next_read;
}

struct tally optimum_play(const struct trace *trace, uint64_t items)
{
    uint32_t *next_read = find_next_reads(trace);
    bool *will_hit = allocate(trace->count, sizeof *will_hit);
    /* A position that has passed stays in the heap, below every one that is still to come. */
    struct heap heap = {allocate(trace->count, sizeof *heap.positions), 0};
    struct tally tally = {0};
    uint64_t held = 0;

    for (size_t i = 0; i < trace->count; i++) {
        tally.reads += !trace->requests[i].is_write;
        if (!will_hit[i]) {
            tally.misses += !trace->requests[i].is_write;
            uint32_t dropped = held < items ? NEVER : heap_pop(&heap);
            held += held < items;
            if (dropped != NEVER)
                will_hit[dropped] = false;
        }
        if (next_read[i] != NEVER)
            will_hit[next_read[i]] = true;
        heap_push(&heap, next_read[i]);
    }
    free(heap.positions);
    free(will_hit);
    free(next_read);
    return tally;
}
