#include "net/memory/read_area.h"
#include "support/engine.h"
#include "support/random.h"

#define UNIT READ_AREA_UNIT

static struct engine *engine;
static struct quota quota;
static struct buffer_pool pool;
static struct read_area area;

static int set_up(void **state)
{
    (void)state;
    engine = engine_open(engine_config(64, CACHE_LRU_ADAPTIVE));
    quota_init(&quota, engine->cache, 0);
    pool = (struct buffer_pool){.quota = &quota, .cache_worker = engine->worker};
    read_area_open(&area, &pool, 5 * MIB);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    read_area_trim(&area);
    read_area_close(&area);
    quota_destroy(&quota);
    engine_close(engine);
    return 0;
}

#define area_test(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

static void use(size_t bytes)
{
    for (size_t used = 0; used < bytes; used += UNIT)
        read_area_return(&area, read_area_take(&area, UNIT), UNIT);
}

static void assert_size(size_t size)
{
    assert_int_equal(read_area_size(&area), size);
    assert_int_equal(quota_buffer_bytes(&quota), size);
}

static void it_has_memory_only_while_it_is_busy(void **state)
{
    (void)state;
    for (int second = 0; second < 10; second++) {
        use(4 * MIB);
        assert_size(0);
        read_area_review(&area);
    }
    use(8 * MIB);
    read_area_review(&area);
    assert_size(2 * MIB);
    use(MIB);
    read_area_review(&area);
    assert_size(0);
}

static void it_keeps_what_is_taken_and_stops_at_its_limit(void **state)
{
    (void)state;
    use(16 * MIB);
    char *low = read_area_take(&area, 3 * MIB), *high = read_area_take(&area, MIB);
    assert_true(low && high && (uintptr_t)low % (2 * MIB) == 0);
    assert_null(read_area_take(&area, UNIT));
    high[MIB - 1] = 'x';
    assert_true(read_area_return(&area, low, 3 * MIB));
    read_area_trim(&area);
    assert_size(4 * MIB);
    assert_int_equal(high[MIB - 1], 'x');
    assert_false(read_area_return(&area, (char *)&area, UNIT));
    assert_true(read_area_return(&area, high, MIB));
}

static void what_is_taken_never_overlaps(void **state)
{
    (void)state;
    struct slice held[32] = {0};
    uint64_t seed = 1;
    size_t taken = 0;
    for (unsigned step = 0; step < 5000; step++) {
        struct slice *one = &held[random_below(&seed, ARRAY_LENGTH(held))];
        read_area_return(&area, one->data, one->length);
        one->length = (1 + random_below(&seed, 16)) * UNIT;
        one->data = read_area_take(&area, one->length);
        taken += one->data != NULL;
        for (struct slice *other = held; one->data && other < held + ARRAY_LENGTH(held); other++)
            assert_true(other == one || !other->data || other->data >= one->data + one->length ||
                        one->data >= other->data + other->length);
    }
    assert_true(taken > 2500);
    for (size_t i = 0; i < ARRAY_LENGTH(held); i++)
        read_area_return(&area, held[i].data, held[i].length);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        area_test(it_has_memory_only_while_it_is_busy),
        area_test(it_keeps_what_is_taken_and_stops_at_its_limit),
        area_test(what_is_taken_never_overlaps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
