/* Making a protocol context for each worker, and adding up their counters. */
#include "server/core/contexts.h"

#include <stdlib.h>

bool contexts_open(struct contexts *contexts, unsigned count, const struct host *host,
                   struct cache *cache)
{
    /* Each has cache lines of its own, since its worker writes to it for every request. */
    size_t size = (sizeof(struct protocol_context) + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
    *contexts = (struct contexts){.all = calloc(count, sizeof(struct protocol_context *)),
                                  .lock = PTHREAD_MUTEX_INITIALIZER};
    while (contexts->all && contexts->count < count) {
        struct protocol_context *context = aligned_alloc(CACHE_LINE, size);
        struct cache_worker *worker = context ? cache_worker_open(cache, context) : NULL;
        if (!worker) {
            free(context);
            return false;
        }
        *context = (struct protocol_context){.host = host, .worker = worker};
        contexts->all[contexts->count++] = context;
    }
    return contexts->count == count;
}

void contexts_close(struct contexts *contexts)
{
    for (unsigned i = 0; i < contexts->count; i++) {
        cache_worker_close(contexts->all[i]->worker);
        free(contexts->all[i]);
    }
    free(contexts->all);
}

static struct protocol_totals totals_since(const struct contexts *contexts,
                                           struct protocol_totals then)
{
    struct protocol_totals totals;
#define X(name, help)                              \
    totals.name = -then.name;                      \
    for (unsigned i = 0; i < contexts->count; i++) \
        totals.name += counter_read(&contexts->all[i]->counters.name);
    PROTOCOL_COUNTERS(X)
#undef X
    return totals;
}

static struct durations all_service_times(const struct contexts *contexts)
{
    struct durations times = {0};
    for (unsigned i = 0; i < contexts->count; i++)
        durations_add(&times, &contexts->all[i]->stopwatch);
    return times;
}

struct protocol_totals contexts_totals(struct contexts *contexts)
{
    pthread_mutex_lock(&contexts->lock);
    struct protocol_totals totals = totals_since(contexts, contexts->totals_at_reset);
    pthread_mutex_unlock(&contexts->lock);
    return totals;
}

struct durations contexts_service_times(struct contexts *contexts)
{
    pthread_mutex_lock(&contexts->lock);
    struct durations times = all_service_times(contexts);
    durations_subtract(&times, &contexts->times_at_reset);
    pthread_mutex_unlock(&contexts->lock);
    return times;
}

void contexts_reset(struct contexts *contexts)
{
    pthread_mutex_lock(&contexts->lock);
    contexts->totals_at_reset = totals_since(contexts, (struct protocol_totals){0});
    contexts->times_at_reset = all_service_times(contexts);
    pthread_mutex_unlock(&contexts->lock);
}
