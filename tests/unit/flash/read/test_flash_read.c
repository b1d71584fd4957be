/* Reads that overlap, and a disk whose reads are slow, short, lost, misplaced or refused. */
#include "support/flash_test.h"

#define KEYS 600 /* more than a ring takes at once */

static struct owner *owner_on_disk(bool io_uring, bool direct_io)
{
    struct owner *owner = owner_new(32);
    owner->config.io_uring = io_uring;
    owner->config.direct_io = direct_io;
    owner_start(owner, NO_STATE);
    put_range(owner, 0, KEYS, 996);
    owner_push_to_disk(owner);
    return owner;
}

static void every_way_of_reading_tells_good_from_damaged_from_truncated(void **state)
{
    (void)state;
    for (unsigned way = 0; way < 4; way++) {
        struct owner *owner = owner_on_disk(way & 1, way & 2);
        assert_all(owner, 0, KEYS, FLASH_READ_GOOD);
        assert_int_equal(owner_stats(owner).objects_read, KEYS);
        assert_int_equal(owner_stats(owner).io_queue, 0);

        /* Saving ends the writes, one of which would make the file long again. */
        size_t length;
        free(flash_save(owner->flash, &length, &owner->problem));
        damage(owner, 7, 500);
        assert_int_equal(owner_count(owner, 0, KEYS, FLASH_READ_DAMAGED), 1);
        assert_int_equal(ftruncate(owner->mock_files[0].descriptor, 5 * OWNER_SEGMENT - 100), 0);
        assert_all(owner, 8, 299 - 8 - 3, FLASH_READ_GOOD);
        assert_all(owner, 299, KEYS - 299, FLASH_READ_FAILED);
        assert_int_equal(owner_stats(owner).read_errors, KEYS - 299);
        owner_free(owner);
    }
}

static void io_uring_needs_no_thread(void **state)
{
    (void)state;
    struct owner *owner = owner_on_disk(true, true);
    bool has_io_uring = owner_stats(owner).has_io_uring;
    mock_fail(&mock_disk.reads, EIO, MOCK_FOR_EVER);
    assert_all(owner, 0, KEYS, has_io_uring ? FLASH_READ_GOOD : FLASH_READ_FAILED);
    owner_free(owner);
}

static void slow_reads_overlap_and_hold_up_nothing_else(void **state)
{
    (void)state;
    struct owner *owner = owner_on_disk(false, true);
    struct owner_read gets[10];
    mock_disk.reads.is_held = true;
    for (unsigned key = 0; key < ARRAY_LENGTH(gets); key++)
        assert_false(owner_begin_get(owner, 0, key, &gets[key]));
    owner_collect(owner, 0, 0);
    AWAIT(mock_disk.reads.calls_held == owner->config.read_threads);
    assert_int_equal(owner_stats(owner).io_queue, ARRAY_LENGTH(gets) - owner->config.read_threads);
    put_range(owner, 1000, 100, 996);
    put_range(owner, 2000, 1, 0);
    assert_int_equal(owner_get(owner, 2000), FLASH_READ_GOOD);

    mock_disk.reads.is_held = false;
    owner_collect(owner, 0, ARRAY_LENGTH(gets));
    for (unsigned key = 0; key < ARRAY_LENGTH(gets); key++)
        assert_int_equal(owner_end_get(&gets[key]), FLASH_READ_GOOD);
    owner_free(owner);
}

static void a_read_that_its_segments_reuse_overtakes_is_no_damage(void **state)
{
    (void)state;
    struct owner *owner = owner_on_disk(false, true);
    struct owner_read get;
    mock_disk.reads.is_held = true;
    assert_false(owner_begin_get(owner, 0, 0, &get));
    owner_collect(owner, 0, 0);
    for (unsigned pass = 0; pass < 4; pass++)
        put_range(owner, 0, KEYS, 996);
    mock_disk.reads.is_held = false;
    owner_collect(owner, 0, 1);
    assert_int_equal(owner_end_get(&get), FLASH_READ_GONE);
    assert_int_equal(owner_stats(owner).reads_damaged, 0);
    owner_free(owner);
}

static void faulty_reads_are_finished_or_are_misses(void **state)
{
    (void)state;
    struct owner *owner = owner_on_disk(false, false);
    mock_disk.reads.length_max = 100;
    mock_fail(&mock_disk.reads, EINTR, 20);
    assert_all(owner, 0, 50, FLASH_READ_GOOD);
    mock_fail(&mock_disk.reads, EIO, 50);
    assert_all(owner, 0, 50, FLASH_READ_FAILED);
    mock_disk.reads.shift = KIB; /* to the next record, which is sound in itself */
    assert_all(owner, 0, 50, FLASH_READ_DAMAGED);
    mock_disk.reads.shift = 0;
    mock_disk.reads.is_lost = true;
    assert_all(owner, 0, 50, FLASH_READ_DAMAGED);
    mock_disk.reads.is_lost = false;
    assert_all(owner, 0, 50, FLASH_READ_GOOD);
    owner_free(owner);
}

static void closing_with_reads_in_flight_leaves_their_memory_alone_afterwards(void **state)
{
    (void)state;
    struct owner_read gets[64];
    for (unsigned io_uring = 0; io_uring < 2; io_uring++) {
        struct owner *owner = owner_new(512);
        owner->config.segment_size = 16 * MIB;
        owner->config.buffer_size = MIB;
        owner->config.io_uring = io_uring;
        owner_start(owner, NO_STATE);
        put_range(owner, 0, 1, 512 * KIB);
        owner_push_to_disk(owner);
        size_t size = flash_read_size(owner->flash, owner->stubs[0].place);
        for (size_t i = 0; i < ARRAY_LENGTH(gets); i++)
            owner_begin_get(owner, 0, 0, &gets[i]);
        owner_collect(owner, 0, 0);
        owner_stop(owner);

        /* The last to be started is the likeliest to land late. */
        for (size_t i = ARRAY_LENGTH(gets); i-- > 0;)
            memset(gets[i].memory, 0, size);
        owner_free(owner);
        owner_free(owner_on_disk(io_uring, true));
        for (size_t i = 0; i < ARRAY_LENGTH(gets); i++) {
            assert_int_equal(memcmp(gets[i].memory, gets[i].memory + 1, size - 1), 0);
            free(gets[i].memory);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_way_of_reading_tells_good_from_damaged_from_truncated),
        cmocka_unit_test(io_uring_needs_no_thread),
        cmocka_unit_test(slow_reads_overlap_and_hold_up_nothing_else),
        cmocka_unit_test(a_read_that_its_segments_reuse_overtakes_is_no_damage),
        cmocka_unit_test(faulty_reads_are_finished_or_are_misses),
        cmocka_unit_test(closing_with_reads_in_flight_leaves_their_memory_alone_afterwards),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
