/* Appending, and a disk whose writes are slow, short, lost, misplaced or refused. */
#include "support/flash_test.h"

static void records_of_every_size_come_back_from_buffers_and_from_the_disk(void **state)
{
    (void)state;
    struct owner *owner = owner_new(64);
    owner->config.segment_size = 8 * OWNER_SEGMENT;
    owner_start(owner, NO_STATE);
    const size_t largest = owner->config.segment_size - FLASH_BLOCK - 25;
    const size_t lengths[] = {0, 1, 7, 8, 1000, OWNER_BUFFER, 5 * OWNER_BUFFER + 3, largest, 9};
    for (unsigned key = 0; key < ARRAY_LENGTH(lengths); key++) {
        put_range(owner, key, 1, lengths[key]);
        assert_all(owner, 0, key + 1, FLASH_READ_GOOD);
    }
    assert_int_equal(owner_put(owner, 0, largest + 1), FLASH_TOO_LARGE);
    owner_push_to_disk(owner);
    assert_all(owner, 0, ARRAY_LENGTH(lengths), FLASH_READ_GOOD);
    owner_free(owner);
}

static void a_slow_disk_refuses_records_and_loses_none(void **state)
{
    (void)state;
    struct owner *owner = started_owner(8);
    mock_disk.writes.is_held = true;
    unsigned count = 0;
    while (owner_try_put(owner, count, 3000, 0) == FLASH_OK)
        count++;
    assert_in_range(count * 3040, 3 * OWNER_BUFFER, 4 * OWNER_BUFFER);
    assert_int_equal(owner_try_put(owner, count, 3000, 2), FLASH_BUSY);
    assert_all(owner, 0, count, FLASH_READ_GOOD);

    mock_disk.writes.is_held = false;
    put_range(owner, count, 50, 3000);
    assert_all(owner, 0, count + 50, FLASH_READ_GOOD);
    owner_free(owner);
}

static void a_record_that_is_given_up_half_way_harms_no_other(void **state)
{
    (void)state;
    struct owner *owner = owner_new(16);
    owner->config.segment_size = 4 * OWNER_SEGMENT;
    owner_start(owner, NO_STATE);
    put_range(owner, 0, 1, 100);
    mock_disk.writes.is_held = true;
    assert_int_equal(owner_try_put(owner, 1, 6 * OWNER_BUFFER, 0), FLASH_BUSY);
    assert_int_equal(owner_stats(owner).page_allocs, 1);
    assert_int_equal(owner_try_put(owner, 1, 6 * OWNER_BUFFER, 2), FLASH_BUSY);
    mock_disk.writes.is_held = false;
    put_range(owner, 1, 2, 6 * OWNER_BUFFER);
    assert_int_equal(owner_stats(owner).page_allocs, 2);
    assert_all(owner, 0, 3, FLASH_READ_GOOD);
    owner_free(owner);
}

static void short_and_interrupted_writes_are_finished(void **state)
{
    (void)state;
    struct owner *owner = started_owner(8);
    mock_disk.writes.length_max = FLASH_BLOCK;
    mock_fail(&mock_disk.writes, EINTR, 5);
    put_range(owner, 0, 100, 2000);
    assert_all(owner, 0, 100, FLASH_READ_GOOD);
    assert_int_equal(owner_stats(owner).write_errors, 0);
    owner_free(owner);
}

static void a_write_that_fails_twice_loses_nothing(void **state)
{
    (void)state;
    struct owner *owner = started_owner(8);
    mock_fail(&mock_disk.writes, ENOSPC, 2);
    put_range(owner, 0, 4, BLOCK_VALUE);
    AWAIT(owner_stats(owner).disk_bytes_written > 0 && !owner_stats(owner).is_failing);
    assert_int_equal(owner_stats(owner).write_errors, 2);
    assert_all(owner, 0, 4, FLASH_READ_GOOD);
    owner_free(owner);
}

static void while_the_disk_fails_nobody_waits_and_nothing_is_forgotten(void **state)
{
    (void)state;
    struct owner *owner = owner_new(8);
    owner->config.retry_ms = 600000;
    owner_start(owner, NO_STATE);
    mock_fail(&mock_disk.writes, ENOSPC, MOCK_FOR_EVER);
    put_range(owner, 0, 4, BLOCK_VALUE);
    AWAIT(owner_stats(owner).is_failing);
    assert_int_equal(owner_put(owner, 4, 10), FLASH_FAILING);
    assert_all(owner, 0, 4, FLASH_READ_GOOD);
    owner_free(owner);
}

static void a_dead_disk_loses_only_what_it_refused_and_may_come_back(void **state)
{
    (void)state;
    struct owner *owner = started_owner(8);
    put_range(owner, 0, PER_SEGMENT, BLOCK_VALUE);
    AWAIT(owner_stats(owner).disk_bytes_written == PER_SEGMENT * FLASH_BLOCK);
    mock_fail(&mock_disk.writes, EIO, MOCK_FOR_EVER);
    mock_disk.writes.is_held = true;
    put_range(owner, 100, 4, BLOCK_VALUE);
    mock_disk.writes.is_held = false;
    AWAIT(owner_stats(owner).objects_evicted == 4 && !owner_stats(owner).is_failing);
    assert_all(owner, 100, 4, FLASH_READ_GONE);
    assert_all(owner, 0, PER_SEGMENT, FLASH_READ_GOOD);

    mock_disk.writes.failures = 0;
    put_range(owner, 100, 40, BLOCK_VALUE);
    assert_all(owner, 100, 40, FLASH_READ_GOOD);
    owner_free(owner);
}

/* The disk then still has the same keys' old values, whole, at the very same positions. */
static void a_lost_write_does_not_bring_back_an_old_value(void **state)
{
    (void)state;
    struct owner *owner = started_owner(1);
    for (unsigned pass = 1; pass <= 2; pass++) {
        mock_disk.writes.is_lost = pass == 2;
        owner->last_cas = 0;
        put_range(owner, 0, PER_SEGMENT, BLOCK_VALUE);
        AWAIT(owner_count(owner, 0, PER_SEGMENT,
                          pass == 1 ? FLASH_READ_GOOD : FLASH_READ_DAMAGED) == PER_SEGMENT &&
              owner_stats(owner).disk_bytes_written == FLASH_BLOCK * PER_SEGMENT * pass);
    }
    assert_true(owner_stats(owner).reads_damaged >= PER_SEGMENT);
    owner_free(owner);
}

static void a_misplaced_write_gives_nobody_a_foreign_value(void **state)
{
    (void)state;
    struct owner *owner = started_owner(8);
    put_range(owner, 0, PER_SEGMENT, BLOCK_VALUE);
    AWAIT(owner_stats(owner).disk_bytes_written == PER_SEGMENT * FLASH_BLOCK);
    mock_disk.writes.shift = -(off_t)OWNER_SEGMENT;
    put_range(owner, PER_SEGMENT, PER_SEGMENT, BLOCK_VALUE);
    AWAIT(owner_count(owner, 0, 2 * PER_SEGMENT, FLASH_READ_DAMAGED) == 2 * PER_SEGMENT);
    owner_free(owner);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(records_of_every_size_come_back_from_buffers_and_from_the_disk),
        cmocka_unit_test(a_slow_disk_refuses_records_and_loses_none),
        cmocka_unit_test(a_record_that_is_given_up_half_way_harms_no_other),
        cmocka_unit_test(short_and_interrupted_writes_are_finished),
        cmocka_unit_test(a_write_that_fails_twice_loses_nothing),
        cmocka_unit_test(while_the_disk_fails_nobody_waits_and_nothing_is_forgotten),
        cmocka_unit_test(a_dead_disk_loses_only_what_it_refused_and_may_come_back),
        cmocka_unit_test(a_lost_write_does_not_bring_back_an_old_value),
        cmocka_unit_test(a_misplaced_write_gives_nobody_a_foreign_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
