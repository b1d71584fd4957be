/* One thread appends and sweeps a small log, while others read, release and count. */
#include "support/flash_test.h"

#define READERS 3
#define KEYS 400
#define PUTS 6000
#define BATCH 8

struct visitor {
    struct owner *owner;
    unsigned index;
    pthread_t thread;
    unsigned outcomes[FLASH_READ_FAILED + 1];
};

static _Atomic bool is_over;
static _Atomic unsigned batches;

static void release_and_retain(struct owner *owner, unsigned key)
{
    pthread_mutex_lock(&owner->lock);
    struct stub *stub = &owner->stubs[key];
    if (stub->is_present) {
        flash_release(owner->flash, stub->place);
        stub->is_present = flash_retain(owner->flash, stub->place);
    }
    pthread_mutex_unlock(&owner->lock);
}

static void *visit(void *argument)
{
    struct visitor *visitor = argument;
    struct owner *owner = visitor->owner;
    for (uint64_t seed = visitor->index; !is_over; batches++) {
        struct owner_read gets[BATCH];
        unsigned pending = 0;
        for (size_t i = 0; i < BATCH; i++)
            pending += !owner_begin_get(owner, visitor->index, random_below(&seed, KEYS), &gets[i]);
        owner_collect(owner, visitor->index, pending);
        for (size_t i = 0; i < BATCH; i++)
            visitor->outcomes[owner_end_get(&gets[i])]++;

        if (random_below(&seed, 4) == 0)
            owner_delete(owner, random_below(&seed, KEYS));
        release_and_retain(owner, random_below(&seed, KEYS));
        owner_stats(owner);
    }
    return NULL;
}

static void stress(bool io_uring, bool writes_fail)
{
    struct owner *owner = owner_new(12);
    owner->config.readers = READERS;
    owner->config.io_uring = io_uring;
    owner_start(owner, NO_STATE);
    is_over = false;
    batches = 0;
    struct visitor visitors[READERS];
    for (unsigned i = 0; i < READERS; i++) {
        visitors[i] = (struct visitor){.owner = owner, .index = i};
        assert_int_equal(pthread_create(&visitors[i].thread, NULL, visit, &visitors[i]), 0);
    }

    uint64_t seed = 7;
    for (unsigned i = 0; i < PUTS; i++) {
        if (writes_fail && i % 300 == 0)
            mock_fail(&mock_disk.writes, EIO, 1 + random_below(&seed, 4));
        unsigned key = random_below(&seed, KEYS), length = random_size(&seed, 15);
        AWAIT(batches >= i / 16 && owner_put(owner, key, length) == FLASH_OK);
    }
    is_over = true;
    unsigned good = 0;
    for (unsigned i = 0; i < READERS; i++) {
        pthread_join(visitors[i].thread, NULL);
        good += visitors[i].outcomes[FLASH_READ_GOOD];
        assert_int_equal(
            visitors[i].outcomes[FLASH_READ_DAMAGED] + visitors[i].outcomes[FLASH_READ_FAILED], 0);
    }
    struct flash_stats stats = owner_stats(owner);
    assert_true(good > 0 && stats.compact_rescues > 0 && stats.page_evictions > 0);
    owner_free(owner);
}

static void through_the_pool(void **state)
{
    (void)state;
    stress(false, false);
}

static void through_io_uring(void **state)
{
    (void)state;
    stress(true, false);
}

static void with_writes_that_fail(void **state)
{
    (void)state;
    stress(false, true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(through_the_pool),
        cmocka_unit_test(through_io_uring),
        cmocka_unit_test(with_writes_that_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
