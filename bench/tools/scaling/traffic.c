#include "scaling/traffic.h"

#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "common/fail.h"
#include "common/random.h"

#define BATCH 32
#define BATCHES_PER_CLOCK_READ 16
#define DRAWS ((size_t)1 << 22)
/* A prime above any number of keys: multiplying by it parts the popular keys in memory. */
#define SCATTER UINT64_C(4294967291)

static uint64_t first_reaching(const double *sums, uint64_t count, double point)
{
    uint64_t low = 0;
    for (uint64_t high = count - 1; low < high;) {
        uint64_t middle = low + (high - low) / 2;
        if (sums[middle] < point)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void traffic_skew(struct traffic *traffic, double exponent)
{
    assert(traffic->keys > 0);
    double *sums = allocate(traffic->keys, sizeof(*sums));
    double total = 0;
    for (uint64_t rank = 0; rank < traffic->keys; rank++)
        sums[rank] = total += pow((double)(rank + 1), -exponent);

    traffic->draws = allocate(DRAWS, sizeof(*traffic->draws));
    for (size_t i = 0; i < DRAWS; i++) {
        double point = random_fraction(&traffic->random) * total;
        uint64_t rank = first_reaching(sums, traffic->keys, point);
        traffic->draws[i] = (uint32_t)(rank * SCATTER % traffic->keys);
    }
    free(sums);
}

void traffic_free(struct traffic *traffic)
{
    free(traffic->draws);
}

struct request {
    struct key name;
    struct cache_key key;
};

static void prepare(struct cache_worker *worker, struct request *request, uint64_t id)
{
    key_init(&request->name, id);
    request->key = cache_key_of(worker, key_slice(&request->name));
}

static void set(struct cache_worker *worker, const struct dataset *dataset,
                const struct request *request)
{
    char bytes[TRAFFIC_VALUE_MAX];
    put_value(bytes, value_of(dataset, &request->name, dataset->largest));
    struct cache_store store = {CACHE_SET, {bytes, dataset->largest}, .expiry = CACHE_NEVER};
    if (cache_store(worker, &request->key, &store, NULL) != CACHE_OK)
        fail("the set of %.*s was refused", KEY_LENGTH, request->name.text);
}

static void get(struct cache_worker *worker, const struct dataset *dataset,
                const struct request *request)
{
    struct cache_view view;
    if (!cache_get(worker, &request->key, CACHE_READ, &view))
        fail("%.*s is missing; gets need --memory for every key", KEY_LENGTH, request->name.text);
    if (view.value_length != dataset->largest ||
        !value_matches(value_of(dataset, &request->name, dataset->largest), view.value))
        fail("%.*s has a wrong value", KEY_LENGTH, request->name.text);
    cache_view_end(worker, &view);
}

static struct cache_worker *open_worker(const struct traffic *traffic)
{
    struct cache_worker *worker = cache_worker_open(traffic->cache, NULL);
    if (!worker)
        fail_errno("open a worker");
    return worker;
}

void traffic_fill(struct traffic *traffic, uint64_t count)
{
    struct cache_worker *worker = open_worker(traffic);
    for (uint64_t id = 0; id < count; id++) {
        struct request request;
        cache_batch_begin(worker);
        prepare(worker, &request, id);
        set(worker, traffic->dataset, &request);
        cache_batch_end(worker);
    }
    cache_worker_close(worker);
}

static uint64_t draw_key(struct traffic *traffic)
{
    return traffic->draws ? traffic->draws[traffic->next_draw++ % DRAWS]
                          : random_below(&traffic->random, traffic->keys);
}

static void run_batch(struct cache_worker *worker, struct traffic *traffic)
{
    struct request requests[BATCH];
    cache_batch_begin(worker);
    for (size_t i = 0; i < BATCH; i++)
        prepare(worker, &requests[i], draw_key(traffic));
    uint64_t hashes[BATCH];
    for (size_t i = 0; i < BATCH; i++)
        hashes[i] = requests[i].key.hash;
    cache_prefetch(worker, hashes, BATCH);
    for (size_t i = 0; i < BATCH; i++) {
        if (random_below(&traffic->random, 100) < traffic->set_percent)
            set(worker, traffic->dataset, &requests[i]);
        else
            get(worker, traffic->dataset, &requests[i]);
    }
    cache_batch_end(worker);
}

uint64_t traffic_run(struct traffic *traffic, int64_t stop_ns)
{
    struct cache_worker *worker = open_worker(traffic);
    uint64_t requests = 0;
    do {
        for (size_t i = 0; i < BATCHES_PER_CLOCK_READ; i++, requests += BATCH)
            run_batch(worker, traffic);
    } while (clock_steady_ns() < stop_ns);
    cache_worker_close(worker);
    return requests;
}
