/* Freeing segments: at once when they are dead, and otherwise by a sweep. */
#include "support/flash_test.h"

static void a_dead_segment_is_freed_at_once_and_can_be_revived_until_then(void **state)
{
    (void)state;
    struct owner *owner = started_owner(4);
    put_range(owner, 0, PER_SEGMENT + 1, BLOCK_VALUE);
    struct stub first = owner->stubs[0];
    owner_delete(owner, 0);
    assert_true(flash_retain(owner->flash, first.place));
    owner->stubs[0] = first;
    assert_int_equal(owner_get(owner, 0), FLASH_READ_GOOD);

    for (unsigned key = 0; key < PER_SEGMENT; key++) {
        assert_int_equal(owner_stats(owner).pages_free, 2);
        owner_delete(owner, key);
    }
    assert_int_equal(owner_stats(owner).pages_free, 3);
    assert_int_equal(owner_stats(owner).page_evictions, 0);
    assert_int_equal(flash_segment_stats(owner->flash, 0).generation, 0);
    assert_false(flash_retain(owner->flash, first.place));
    owner_free(owner);
}

static void a_log_fills_to_its_last_byte_and_then_loses_its_oldest_at_once(void **state)
{
    (void)state;
    for (unsigned segments = 1; segments <= 4; segments++) {
        struct owner *owner = started_owner(segments);
        unsigned count = segments * PER_SEGMENT;
        put_range(owner, 0, count, BLOCK_VALUE);
        assert_int_equal(owner_stats(owner).objects_used, count);
        assert_int_equal(owner_try_put(owner, count, 0, 0), FLASH_FULL);

        assert_int_equal(owner_sweep(owner), FLASH_KEEP_NONE);
        for (unsigned key = 0; key < count; key++)
            assert_int_equal(flash_is_live(owner->flash, owner->stubs[key].place),
                             key >= PER_SEGMENT);
        struct flash_stats stats = owner_stats(owner);
        assert_int_equal(stats.orphans, PER_SEGMENT);
        assert_int_equal(stats.bytes_evicted, PER_SEGMENT * FLASH_BLOCK);
        assert_int_equal(stats.bytes_read, 0);
        put_range(owner, 0, 5, BLOCK_VALUE);
        assert_int_equal(owner_stats(owner).orphans, PER_SEGMENT - 5);
        owner_free(owner);
    }
}

static void what_is_read_outlasts_a_flood_and_what_is_not_does_not(void **state)
{
    (void)state;
    struct owner *owner = started_owner(6);
    put_range(owner, 0, 10, BLOCK_VALUE);
    for (unsigned key = 10; key < 600; key += 10) {
        assert_all(owner, 2, 5, FLASH_READ_GOOD);
        put_range(owner, key, 10, BLOCK_VALUE);
    }
    assert_int_equal(owner_count(owner, 0, 10, FLASH_READ_GOOD), 5);
    owner_free(owner);
}

static void assert_writes_bounded(struct owner *owner, uint64_t appended)
{
    struct flash_stats stats = owner_stats(owner);
    assert_true(stats.compact_rescues > 0);
    assert_true(stats.bytes_written <= appended + appended / 2 + OWNER_SEGMENT);
}

static void overwrites_lose_nothing_while_half_the_log_is_dead(void **state)
{
    (void)state;
    struct owner *owner = started_owner(16);
    uint64_t seed = 1;
    const unsigned keys = 16 * 60 / 2, puts = 20 * keys;
    put_range(owner, 0, keys, 996);
    /* A quarter of the keys are never written again, and are never read. */
    for (unsigned i = keys; i < puts; i++)
        put_range(owner, random_below(&seed, keys / 4) * 4 + 1 + i % 3, 1, 996);
    assert_int_equal(owner_stats(owner).objects_evicted, 0);
    assert_all(owner, 0, keys, FLASH_READ_GOOD);
    assert_writes_bounded(owner, puts * KIB);
    owner_free(owner);
}

static void rewriting_is_bounded_though_everything_is_read(void **state)
{
    (void)state;
    struct owner *owner = started_owner(8);
    for (unsigned key = 0; key < 3000; key += 100) {
        put_range(owner, key, 100, 996);
        owner_count(owner, 0, key + 100, FLASH_READ_GOOD);
    }
    assert_writes_bounded(owner, 3000 * KIB);
    owner_free(owner);
}

/* Leaves the odd keys below 8 as all that is live in the first segment, and the log full. */
static struct owner *owner_due_for_compacting(void)
{
    struct owner *owner = started_owner(4);
    put_range(owner, 0, 2 * PER_SEGMENT, BLOCK_VALUE);
    for (unsigned key = 0; key < PER_SEGMENT; key++)
        if (key % 2 == 0 || key >= 8)
            owner_delete(owner, key);
    for (unsigned key = 100; owner_try_put(owner, key, BLOCK_VALUE, OWNER_PATIENCE_MS) == FLASH_OK;)
        key++;
    return owner;
}

static void a_sweep_passes_over_damage_and_does_not_hide_it(void **state)
{
    (void)state;
    struct owner *owner = owner_due_for_compacting();
    damage(owner, 0, 13);
    damage(owner, 3, 24);
    damage(owner, 5, 2000);
    assert_int_equal(owner_sweep(owner), FLASH_KEEP_ALL);
    assert_int_equal(owner_get(owner, 1), FLASH_READ_GOOD);
    assert_int_equal(owner_get(owner, 3), FLASH_READ_GONE);
    assert_int_equal(owner_get(owner, 5), FLASH_READ_DAMAGED);
    assert_int_equal(owner_get(owner, 7), FLASH_READ_GOOD);
    owner_free(owner);
}

static void a_failed_read_costs_a_sweep_one_window(void **state)
{
    (void)state;
    struct owner *owner = owner_due_for_compacting();
    mock_fail(&mock_disk.reads, EIO, 1);
    owner_sweep(owner);
    assert_int_equal(owner_stats(owner).read_errors, 1);
    assert_int_equal(owner_stats(owner).objects_evicted, 2);
    assert_int_equal(owner_count(owner, 4, 4, FLASH_READ_GOOD), 2);
    owner_free(owner);
}

static void nothing_is_revived_behind_a_sweep(void **state)
{
    (void)state;
    struct owner *owner = owner_due_for_compacting();
    struct flash_entry released;
    flash_sweep_begin(owner->flash);
    assert_true(flash_sweep_next(owner->flash, &released));
    assert_false(flash_retain(owner->flash, released.place));
    flash_sweep_end(owner->flash);
    owner_free(owner);
}

static void a_record_larger_than_all_the_buffers_is_rewritten(void **state)
{
    (void)state;
    struct owner *owner = owner_new(16);
    owner->config.segment_size = 4 * OWNER_SEGMENT;
    owner_start(owner, NO_STATE);
    put_range(owner, 0, 1, 6 * OWNER_BUFFER + 1);
    for (unsigned key = 1; owner_stats(owner).compact_rescues < 3; key++) {
        put_range(owner, key, 1, 20000);
        assert_int_equal(owner_get(owner, 0), FLASH_READ_GOOD);
    }
    owner_free(owner);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_dead_segment_is_freed_at_once_and_can_be_revived_until_then),
        cmocka_unit_test(a_log_fills_to_its_last_byte_and_then_loses_its_oldest_at_once),
        cmocka_unit_test(what_is_read_outlasts_a_flood_and_what_is_not_does_not),
        cmocka_unit_test(overwrites_lose_nothing_while_half_the_log_is_dead),
        cmocka_unit_test(rewriting_is_bounded_though_everything_is_read),
        cmocka_unit_test(a_sweep_passes_over_damage_and_does_not_hide_it),
        cmocka_unit_test(a_failed_read_costs_a_sweep_one_window),
        cmocka_unit_test(nothing_is_revived_behind_a_sweep),
        cmocka_unit_test(a_record_larger_than_all_the_buffers_is_rewritten),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
