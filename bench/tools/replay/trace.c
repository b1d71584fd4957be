#include "replay/trace.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "common/fail.h"

static void read_requests(struct trace *trace, const char *path)
{
    struct stat status;
    FILE *file = fopen(path, "rb");
    if (!file || fstat(fileno(file), &status) != 0)
        fail_errno("open the trace");
    trace->count = (size_t)status.st_size / sizeof(struct request);
    if (trace->count == 0 || trace->count >= UINT32_MAX ||
        (size_t)status.st_size % sizeof(struct request) != 0)
        fail("%s is not a packed trace", path);
    trace->requests = allocate(trace->count, sizeof(struct request));
    if (fread(trace->requests, sizeof(struct request), trace->count, file) != trace->count ||
        fclose(file) != 0)
        fail_errno("read the trace");
}

static void draw_lengths(struct trace *trace)
{
    uint32_t *lengths = allocate(trace->keys, sizeof *lengths);
    for (uint32_t key = 0; key < trace->keys; key++)
        lengths[key] = value_length_of(&trace->dataset, key);
    for (size_t i = 0; i < trace->count; i++)
        trace->requests[i].length = lengths[trace->requests[i].key];
    free(lengths);
}

void trace_load(struct trace *trace, const char *path, const char *sizes)
{
    *trace = (struct trace){0};
    read_requests(trace, path);
    uint32_t longest = 0;
    for (size_t i = 0; i < trace->count; i++) {
        struct request *request = &trace->requests[i];
        if (request->key >= trace->count || request->length > VALUE_MAX)
            fail("%s is not a packed trace", path);
        trace->keys = MAX(trace->keys, request->key + 1);
        longest = MAX(longest, request->length);
    }
    char own_sizes[16];
    snprintf(own_sizes, sizeof own_sizes, "%u", longest);
    dataset_open(&trace->dataset, sizes ? sizes : own_sizes);
    if (sizes)
        draw_lengths(trace);
}

void trace_free(struct trace *trace)
{
    dataset_close(&trace->dataset);
    free(trace->requests);
}

struct tally trace_play(const struct trace *trace, struct target *target, size_t depth, double rate)
{
    struct tally tally = {0};
    struct group gets, sets;
    bool hits[DEPTH_MAX];
    for (size_t first = 0; first < trace->count; first += depth) {
        target->wait_until(target, (int64_t)((double)first / rate * 1e9));
        gets.count = sets.count = 0;
        for (size_t i = first; i < MIN(first + depth, trace->count); i++) {
            struct group *group = trace->requests[i].is_write ? &sets : &gets;
            group->requests[group->count++] = &trace->requests[i];
        }

        if (gets.count > 0)
            target->get(target, &gets, hits);
        tally.reads += gets.count;
        for (size_t i = 0; i < gets.count; i++) {
            if (!hits[i]) {
                tally.misses++;
                sets.requests[sets.count++] = gets.requests[i];
            }
        }
        if (sets.count > 0)
            target->set(target, &sets);
    }
    return tally;
}
