/* The lines that a source sends. */
#include "server/warm/replies.h"
#include "support/transcript.h"

#define X50 "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx"
#define X250 X50 X50 X50 X50 X50

static void a_row_gives_its_key_and_last_use(void **state)
{
    (void)state;
    struct dump_row row;
    assert_true(
        reply_parse_row(SLICE("key=a%20%0a%fF%00 exp=-1 la=17 cas=1 new=x fetch=yes "), &row));
    assert_same_bytes((struct slice){row.key, row.key_length}, SLICE("a \n\xff\0"));
    assert_true(row.last_use == 17 && row.fetched);
    assert_true(reply_parse_row(SLICE("key=" X250 " la=0"), &row));
}

static void a_malformed_row_is_refused(void **state)
{
    (void)state;
    static const char *const lines[] = {
        "",
        "key= la=1",
        "key=a",
        "key=a la=",
        "key=a la=-1",
        "key=% la=1",
        "key=a%2 la=1",
        "key=%g0 la=1",
        "key=%0G la=1",
        "la=1 key=a",
        ("key=y" X250 " la=1"),
        "key=a la=18446744073709551616",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(lines); i++)
        assert_false(reply_parse_row(slice_of(lines[i]), &(struct dump_row){0}));
}

static struct hit parsed(const char *line)
{
    struct hit hit;
    assert_true(reply_parse_hit(slice_of(line), &hit));
    return hit;
}

static void a_hit_gives_its_length_flags_and_ttl(void **state)
{
    (void)state;
    struct hit hit = parsed("VA 5 kYQ== b f4294967295  t30 Q");
    assert_int_equal(hit.value_length, 5);
    assert_int_equal(hit.client_flags, UINT32_MAX);
    assert_int_equal(hit.ttl, 30);
    assert_same_bytes(hit.key, SLICE("YQ=="));
    assert_true(hit.binary_key && !hit.doubtful);
    assert_int_equal(parsed("VA 0 f0 t-1").ttl, -1);
    assert_int_equal(parsed("VA 0 f0 t4294967295").ttl, 0);
}

static void stale_items_and_placeholders_are_doubtful(void **state)
{
    (void)state;
    assert_true(parsed("VA 1 f0 t9 X W").doubtful);
    assert_true(parsed("VA 0 f0 t9 Z").doubtful);
    assert_false(parsed("VA 1 f0 t9 Z").doubtful);
}

static void a_malformed_hit_is_refused(void **state)
{
    (void)state;
    static const char *const lines[] = {
        "HD f0 t1",  "VA f0 t1",   "VA -1 f0 t1",         "VA 1073741825 f0 t1",
        "VA 1 t1",   "VA 1 f0",    "VA 1 f4294967296 t1", "VA 1 f0 t-2",
        "VA 1 f0 t", "VA 1 fx t1",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(lines); i++)
        assert_false(reply_parse_hit(slice_of(lines[i]), &(struct hit){0}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_row_gives_its_key_and_last_use),
        cmocka_unit_test(a_malformed_row_is_refused),
        cmocka_unit_test(a_hit_gives_its_length_flags_and_ttl),
        cmocka_unit_test(stale_items_and_placeholders_are_doubtful),
        cmocka_unit_test(a_malformed_hit_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
