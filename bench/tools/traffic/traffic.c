#include "traffic/traffic.h"

#include <stdlib.h>

#include "cache/hold.h"
#include "common/fail.h"

void workload_open(struct workload *workload, struct workload_options options)
{
    workload->options = options;
    workload->clock = &system_clock;
    dataset_open(&workload->dataset, options.sizes);
    popularity_init(&workload->popularity, options.keys, options.zipf);
    uint64_t total = 0;
    for (uint64_t id = 0; id < TRAFFIC_LENGTHS; id++)
        total += workload->lengths[id] = value_length_of(&workload->dataset, id);
    workload->mean_length = total / TRAFFIC_LENGTHS;
}

void workload_close(struct workload *workload)
{
    dataset_close(&workload->dataset);
}

struct cache *workload_open_cache(const struct workload *workload, unsigned workers)
{
    struct cache_config config = cache_config_default();
    config.memory_limit = workload->options.memory_mib * MIB;
    config.workers = workers;
    config.arenas = (unsigned)workload->options.arenas;
    config.clock = workload->clock;
    struct cache *cache = cache_open(&config);
    if (!cache)
        fail_errno("open the cache");
    return cache;
}

uint64_t workload_keys_to_fill(const struct workload *workload)
{
    uint64_t enough = workload->options.memory_mib * MIB / (workload->mean_length + KEY_LENGTH);
    return MIN(workload->options.keys, enough + enough / 8);
}

void client_open(struct client *client, const struct workload *workload, struct cache *cache,
                 uint64_t seed)
{
    *client = (struct client){workload, cache_worker_open(cache, NULL), random_next(&seed),
                              allocate(workload->dataset.largest + 1, 1)};
    if (!client->worker)
        fail_errno("open a worker");
}

void client_close(struct client *client)
{
    cache_worker_close(client->worker);
    free(client->value);
}

struct request {
    struct key name;
    uint32_t length;
    struct cache_key key;
};

static void prepare(const struct client *client, struct request *request, uint64_t id)
{
    key_init(&request->name, id);
    request->length = client->workload->lengths[id % TRAFFIC_LENGTHS];
    request->key = cache_key_of(client->worker, key_slice(&request->name));
}

static void set(struct client *client, const struct request *request)
{
    put_value(client->value, value_of(&client->workload->dataset, &request->name, request->length));
    struct cache_store store = {CACHE_SET, {client->value, request->length}, .expiry = CACHE_NEVER};
    if (cache_store(client->worker, &request->key, &store, NULL) != CACHE_OK)
        fail("the set of %.*s was refused", KEY_LENGTH, request->name.text);
}

static bool get(struct client *client, const struct request *request)
{
    struct cache_worker *worker = client->worker;
    struct cache_view view;
    if (!cache_get(worker, &request->key, CACHE_READ | CACHE_NO_CHANGE, &view))
        return false;
    if (unlikely(!view.value) && view.value_length == request->length) {
        struct cache_hold loan;
        cache_view_lend(worker, &view, &loan);
        cache_hold_read(worker, &loan, client->value, loan.remaining);
        cache_hold_release(worker, &loan);
        view.value = client->value;
    }
    if (view.value_length != request->length ||
        !value_matches(value_of(&client->workload->dataset, &request->name, request->length),
                       view.value))
        fail("%.*s has a wrong value", KEY_LENGTH, request->name.text);
    cache_view_end(&view);
    return true;
}

/* Returns how many gets missed, and leaves those at the front of `requests`. */
static size_t serve(struct client *client, struct request **requests, size_t count,
                    uint64_t set_percent)
{
    struct cache_key *keys[TRAFFIC_BATCH_MAX];
    for (size_t i = 0; i < count; i++)
        keys[i] = &requests[i]->key;
    size_t missed = 0;
    cache_batch_begin(client->worker);
    cache_prefetch(client->worker, keys, count);
    for (size_t i = 0; i < count; i++) {
        if (random_below(&client->random, 100) < set_percent)
            set(client, requests[i]);
        else if (!get(client, requests[i]))
            requests[missed++] = requests[i];
    }
    cache_batch_end(client->worker);
    return missed;
}

void client_fill(struct client *client, uint64_t n)
{
    struct request requests[TRAFFIC_BATCH_MAX];
    struct request *batch[TRAFFIC_BATCH_MAX];
    for (size_t i = 0; i < TRAFFIC_BATCH_MAX; i++)
        prepare(client, batch[i] = &requests[i],
                popularity_scattered(&client->workload->popularity, n + i));
    serve(client, batch, TRAFFIC_BATCH_MAX, 100);
}

uint64_t client_request(struct client *client, size_t batch)
{
    const struct workload *workload = client->workload;
    struct request requests[TRAFFIC_BATCH_MAX];
    struct request *pending[TRAFFIC_BATCH_MAX];
    assert(batch > 0 && batch <= TRAFFIC_BATCH_MAX);
    for (size_t i = 0; i < batch; i++)
        prepare(client, pending[i] = &requests[i],
                popularity_draw(&workload->popularity, &client->random));
    size_t missed = serve(client, pending, batch, workload->options.set_percent);
    if (missed > 0)
        serve(client, pending, missed, 100);
    return batch + missed;
}
