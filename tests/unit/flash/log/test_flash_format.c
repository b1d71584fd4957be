/* Places and records, with no disk. */
#include "flash/log/format.h"
#include "support/flash_test.h"

#define LOG_ID 77

static void a_place_keeps_every_bit_of_its_extent(void **state)
{
    (void)state;
    const struct extent extents[] = {
        {FLASH_SIZE_MAX - RECORD_ALIGNMENT, 0, 0},
        {0, RECORD_LENGTH_MAX, 0},
        {0, 0, GENERATION_MAX},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(extents); i++) {
        struct extent back = extent_of(place_of(extents[i]));
        assert_memory_equal(&back, &extents[i], sizeof back);
    }
}

static struct extent encode(char record[HEAD_MAX])
{
    struct iovec value = {"value", 5};
    struct head head;
    assert_true(head_describe(&head, &(struct flash_record){SLICE("key"), 9, &value, 1}, 32));
    struct extent extent = {8192, head_record_length(&head), 3};
    head_encode(&head, LOG_ID, extent, record);
    copy_bytes(record + head_size(&head), SLICE("value"));
    return extent;
}

static void a_record_is_good_only_where_and_when_it_was_written(void **state)
{
    (void)state;
    char record[HEAD_MAX];
    struct extent at = encode(record);
    assert_true(record_is_intact(record, LOG_ID, at));
    assert_false(record_is_intact(record, LOG_ID + 1, at));
    assert_false(record_is_intact(record, LOG_ID, (struct extent){at.position + 16, at.length, 3}));
    assert_false(record_is_intact(record, LOG_ID, (struct extent){at.position, at.length + 1, 3}));
    assert_false(record_is_intact(record, LOG_ID, (struct extent){at.position, at.length, 4}));
}

static void every_bit_of_a_record_is_checked(void **state)
{
    (void)state;
    char record[HEAD_MAX];
    struct extent at = encode(record);
    for (size_t bit = 0; bit < 8 * (size_t)at.length; bit++) {
        encode(record);
        record[bit / 8] = (char)(record[bit / 8] ^ 1 << bit % 8);
        assert_false(record_is_intact(record, LOG_ID, at));
    }
}

static void a_value_is_given_only_for_its_key_and_cas(void **state)
{
    (void)state;
    char record[HEAD_MAX];
    struct slice value;
    encode(record);
    assert_false(record_take_value(record, SLICE("kez"), 9, &value));
    assert_false(record_take_value(record, SLICE("ke"), FLASH_ANY_CAS, &value));
    assert_false(record_take_value(record, SLICE("key"), 8, &value));
    assert_true(record_take_value(record, SLICE("key"), FLASH_ANY_CAS, &value));
    assert_true(record_take_value(record, SLICE("key"), 9, &value));
    assert_true(slice_equal(value, SLICE("value")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_place_keeps_every_bit_of_its_extent),
        cmocka_unit_test(a_record_is_good_only_where_and_when_it_was_written),
        cmocka_unit_test(every_bit_of_a_record_is_checked),
        cmocka_unit_test(a_value_is_given_only_for_its_key_and_cas),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
