/* The meta commands. */
#include "cache/stats.h"
#include "support/transcript.h"

#define BAD_FORMAT "CLIENT_ERROR bad command line format\r\n"
#define BAD_TOKEN "CLIENT_ERROR bad token in command line format\r\n"
#define BAD_FLAG "CLIENT_ERROR invalid or duplicate flag\r\n"
#define LONG_OPAQUE "CLIENT_ERROR opaque token too long\r\n"
#define OPAQUE_31 "0123456789012345678901234567890"
#define FLAGS_17 "c f h k l O q s t u v P L I R1 C1 F1"

/* clang-format off */

static void mg_returns_flags_in_the_order_asked(void **state)
{
    (void)state;
    TRANSCRIPT("mg a s v k O1 t\r\n",           "EN ka O1\r\n",
               "ms a 2 F7 T90 E5\r\nhi\r\n",    "HD\r\n",
               "mg a h u\r\n",                  "HD h0\r\n",
               "mg a s v t c f h l k O1\r\n",   "VA 2 s2 t90 c5 f7 h0 l0 ka O1\r\nhi\r\n",
               "mg a O k h Pproxy Lpath/\r\n",  "HD O ka h1\r\n",
               "mg a\r\n",                      "HD\r\n");
}

static void mg_sets_the_ttl_where_the_flag_stands(void **state)
{
    (void)state;
    TRANSCRIPT("ms a 1\r\nx\r\n", "HD\r\n",
               "mg a t T30\r\n",  "HD t-1\r\n",
               "mg a t\r\n",      "HD t30\r\n",
               "mg a T0 t\r\n",   "HD t-1\r\n",
               "mg a T-1\r\n",    "HD\r\n",
               "mg a\r\n",        "EN\r\n");
}

static void mg_omits_a_value_that_the_client_has(void **state)
{
    (void)state;
    TRANSCRIPT("ms a 1 E5\r\nx\r\n", "HD\r\n",
               "mg a C5 v s\r\n",    "HD s1\r\n",
               "mg a C4 v s\r\n",    "VA 1 s1\r\nx\r\n");
}

static void one_client_wins_a_vivified_item(void **state)
{
    (void)state;
    TRANSCRIPT("mg a N30 t v c h E8\r\n", "VA 0 t30 c8 h0 W\r\n\r\n",
               "mg a N60 t c h E9\r\n",   "HD t30 c8 h1 Z\r\n",
               "ms a 1\r\nx\r\n",         "HD\r\n",
               "mg a N30 v\r\n",          "VA 1\r\nx\r\n",
               "mg b t N30 T60\r\n",      "HD t-1 W\r\n",
               "mg b t\r\n",              "HD t60 Z\r\n",
               "mg c N-1\r\n",            "HD W\r\n",
               "mg c\r\n",                "EN\r\n");
}

static void one_client_wins_an_early_recache(void **state)
{
    (void)state;
    TRANSCRIPT("ms a 1 T100\r\nx\r\n", "HD\r\n",
               "mg a R100\r\n",        "HD\r\n",
               "mg a R0\r\n",          "HD\r\n",
               "mg a R101\r\n",        "HD W\r\n",
               "mg a R101\r\n",        "HD Z\r\n",
               "ms a 1\r\nx\r\n",      "HD\r\n",
               "mg a R1000\r\n",       "HD\r\n");
}

static void one_client_wins_a_stale_item(void **state)
{
    (void)state;
    TRANSCRIPT("ms a 1 T100\r\nx\r\n",     "HD\r\n",
               "md a I T30 E7\r\n",        "HD\r\n",
               "mg a v t c\r\n",           "VA 1 t30 c7 X W\r\nx\r\n",
               "mg a\r\n",                 "HD Z X\r\n",
               "ms a 1 I C8\r\ny\r\n",     "EX\r\n",
               "ms a 1 I C6 T5\r\ny\r\n",  "HD\r\n",
               "mg a v t\r\n",             "VA 1 t30 Z X\r\ny\r\n",
               "ms a 1\r\nz\r\n",          "HD\r\n",
               "mg a\r\n",                 "HD\r\n");
}

static void ms_has_five_modes(void **state)
{
    (void)state;
    TRANSCRIPT("ms a 1 MR\r\n0\r\n",         "NS\r\n",
               "ms a 1 MA\r\n0\r\n",         "NS\r\n",
               "ms a 1 ME F3 C9\r\n2\r\n",   "HD\r\n",
               "ms a 1 ME c k\r\n0\r\n",     "NS c0 ka\r\n",
               "ms a 1 MA s N9\r\n3\r\n",    "HD s2\r\n",
               "ms a 1 MP F9 T9\r\n1\r\n",   "HD\r\n",
               "mg a v f t\r\n",             "VA 3 f3 t-1\r\n123\r\n",
               "ms a 1 MS E4 c O1\r\nx\r\n", "HD c4 O1\r\n",
               "ms b 2 MA N30\r\nhi\r\n",    "HD\r\n",
               "mg b v t\r\n",               "VA 2 t30\r\nhi\r\n");
}

static void changes_compare_the_cas(void **state)
{
    (void)state;
    TRANSCRIPT("ms a 1 C5\r\n1\r\n",    "NF\r\n",
               "ms a 1 E5\r\n1\r\n",    "HD\r\n",
               "ms a 1 C4\r\n2\r\n",    "EX\r\n",
               "ms a 1 MA C4\r\n2\r\n", "EX\r\n",
               "ma a C4 k O1\r\n",      "EX ka O1\r\n",
               "md a C4 k O1\r\n",      "EX ka O1\r\n",
               "ms a 1 C5 E6\r\n2\r\n", "HD\r\n",
               "ma a C6 E7 c v\r\n",    "VA 1 c7\r\n3\r\n",
               "ma a D100 E8 c\r\n",    "HD c8\r\n",
               "md a C8\r\n",           "HD\r\n",
               "md a\r\n",              "NF\r\n");
}

static void a_chosen_cas_leaves_the_counter_alone(void **state)
{
    (void)state;
    TRANSCRIPT("ms a 1 c\r\n1\r\n",      "HD c1\r\n",
               "ms a 1 E900 c\r\n1\r\n", "HD c900\r\n",
               "ms a 1 c\r\n1\r\n",      "HD c2\r\n",
               "ms a 1 E3 c\r\n1\r\n",   "HD c3\r\n",
               "ms a 1 c\r\n1\r\n",      "HD c4\r\n");
}

static void md_can_empty_an_item(void **state)
{
    (void)state;
    TRANSCRIPT("ms a 2 F7 T100 E50\r\nhi\r\n", "HD\r\n",
               "md a x\r\n",                   "HD\r\n",
               "mg a v f t c\r\n",             "VA 0 f0 t-1 c50\r\n\r\n",
               "md a x T30 F9\r\n",            "HD\r\n",
               "mg a f t c\r\n",               "HD f9 t30 c50\r\n",
               "md a x E60\r\n",               "HD\r\n",
               "mg a c\r\n",                   "HD c60\r\n",
               "md a x I\r\n",                 "HD\r\n",
               "mg a s\r\n",                   "HD s0 X W\r\n",
               "md b x\r\n",                   "NF\r\n");
}

static void ma_counts_and_creates(void **state)
{
    (void)state;
    TRANSCRIPT("ma a k O1 t v\r\n",      "NF ka O1\r\n",
               "ma a N30 J13 t v k\r\n", "VA 2 t30 ka\r\n13\r\n",
               "ma a N60 t\r\n",         "HD t30\r\n",
               "ma a M+ D6 v\r\n",       "VA 2\r\n20\r\n",
               "ma a MD D5 t T90 v\r\n", "VA 2 t30\r\n15\r\n",
               "ma a M- D99 T0 t v\r\n", "VA 1 t-1\r\n0\r\n",
               "ms a 1\r\nx\r\n",        "HD\r\n",
               "ma a q\r\n", "CLIENT_ERROR cannot increment or decrement non-numeric value\r\n");
}

static void quiet_mode_hides_only_the_ordinary_outcome(void **state)
{
    (void)state;
    TRANSCRIPT("mg a q v k\r\n",       "",
               "md a q\r\n",           "NF\r\n",
               "ma a q\r\n",           "NF\r\n",
               "ms a 1 q k\r\n1\r\n",  "",
               "ms a 1 q ME\r\n1\r\n", "NS\r\n",
               "ms a 1 q\r\n1xx",      "CLIENT_ERROR bad data chunk\r\n",
               "ma a q v\r\n",         "",
               "mg a q v\r\n",         "VA 1\r\n2\r\n",
               "md a q\r\n",           "",
               "ma a q N0 J7 v\r\n",   "",
               "mg a v\r\n",           "VA 1\r\n7\r\n",
               "mn\r\n",               "MN\r\n");
}

static void keys_may_be_in_base64(void **state)
{
    (void)state;
    TRANSCRIPT("ms Zm9v 1 b k\r\n1\r\n",  "HD kZm9v b\r\n",
               "ms AAogDQ== 1 b\r\n2\r\n", "HD\r\n",
               "mg AAogDQ== b k v\r\n",   "VA 1 kAAogDQ== b\r\n2\r\n",
               "mg foo k v\r\n",          "VA 1 kZm9v b\r\n1\r\n",
               "ms ba 1\r\n3\r\n",        "HD\r\n",
               "mg YmE= b k\r\n",         "HD kba\r\n",
               "ma YmE= k b\r\n",         "HD kYmE= b\r\n",
               "md YmE= k b\r\n",         "HD kYmE= b\r\n",
               "mg YmE= k b\r\n",         "EN kYmE= b\r\n",
               "mg YmE b\r\n",            "CLIENT_ERROR error decoding key\r\n",
               "mg Y=== b\r\n",           "CLIENT_ERROR error decoding key\r\n",
               "mg Ym-_ b\r\n",           "CLIENT_ERROR error decoding key\r\n");
}

static void bad_flags_are_named(void **state)
{
    (void)state;
    TRANSCRIPT("mg\r\n",                      BAD_FORMAT,
               "mg a z\r\n",                  "CLIENT_ERROR invalid flag\r\n",
               "mg a 1\r\n",                  "CLIENT_ERROR invalid flag\r\n",
               "mg a v v\r\n",                "CLIENT_ERROR duplicate flag\r\n",
               "mg a \xff\r\n",               "CLIENT_ERROR duplicate flag\r\n",
               "mg a T\r\n",                  BAD_TOKEN,
               "mg a Dx Ex Fx\r\n",           BAD_TOKEN,
               "mg a Fx\r\n",                 BAD_FORMAT,
               "mg a Dx\r\n",                 "CLIENT_ERROR invalid numeric delta value\r\n",
               "mg a Jx\r\n",                 "CLIENT_ERROR invalid numeric initial value\r\n",
               "mg a MSS\r\n",                "CLIENT_ERROR incorrect length for M token\r\n",
               "md a Tx\r\n",                 BAD_FLAG,
               "ma a z\r\n",                  BAD_FLAG,
               "ma a MS\r\n",                 "CLIENT_ERROR invalid mode for ma M token\r\n");
}

static void flags_and_opaques_have_limits(void **state)
{
    (void)state;
    TRANSCRIPT("mg a O" OPAQUE_31 "\r\n",     "EN O" OPAQUE_31 "\r\n",
               "mg a Ox" OPAQUE_31 "\r\n",    LONG_OPAQUE,
               "md a Ox" OPAQUE_31 "\r\n",    LONG_OPAQUE,
               "md a " FLAGS_17 "\r\n",       "NF ka O\r\n",
               "md a " FLAGS_17 " D1\r\n",    "CLIENT_ERROR options flags too long\r\n",
               "ms a 0 " FLAGS_17 "\r\n\r\n", "CLIENT_ERROR options flags too long\r\n",
               "mg a " FLAGS_17 " " FLAGS_17 "\r\n", "CLIENT_ERROR options flags are too long\r\n");
}

static void a_refused_ms_skips_its_value(void **state)
{
    (void)state;
    TRANSCRIPT("ms a 4 z\r\nmn\r\n\r\n",                "CLIENT_ERROR invalid flag\r\n",
               "ms a 2 Mx\r\nmn\r\n",                   "CLIENT_ERROR invalid mode for ms M token\r\n",
               "ms a 2 Ox" OPAQUE_31 "\r\nmn\r\n",      LONG_OPAQUE,
               "ms a\r\n",                              BAD_FORMAT,
               "ms a x\r\n",                            BAD_FORMAT,
               "mg a\r\n",                              "EN\r\n");
}

/* clang-format on */

static void me_describes_an_item_and_leaves_no_trace(void **state)
{
    struct mock_client *client = *state;
    expect(client, "me a\r\nme a b\r\nms a 1 T100 E5\r\nx\r\n", "EN\r\n" BAD_FORMAT "HD\r\n");
    manual_clock_advance(&client->server->clock, 7000);
    mock_client_send(client, SLICE("me YQ== b\r\n"));
    assert_true(slice_starts_with(bytes_slice(&client->received),
                                  SLICE("ME a exp=93 la=7 cas=5 fetch=no cls=")));
    client->received.length = 0;
    expect(client, "mg a h l\r\nmg a h l\r\n", "HD h0 l7\r\nHD h1 l0\r\n");
    assert_int_equal(client->server->context.counters.cmd_meta, 2);
    mock_client_send(client, SLICE("mg a T0\r\nme a\r\n"));
    assert_true(slice_starts_with(bytes_slice(&client->received), SLICE("HD\r\nME a exp=-1 ")));
}

static void mg_is_counted_as_memcached_counts_it(void **state)
{
    struct mock_client *client = *state;
    expect(client, "mg a T9\r\nmg a N9\r\nmg a T9\r\n", "EN\r\nHD W\r\nHD Z\r\n");
    static struct cache_stats stats;
    cache_stats(client->server->cache, &stats);
    assert_int_equal(stats.total.get_misses, 1);
    assert_int_equal(cache_get_hits(&stats.total), 1);
    assert_int_equal(stats.total.touch_hits, 1);
    assert_int_equal(stats.total.touch_misses, 0);
    assert_int_equal(stats.total.cmd_set, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mg_returns_flags_in_the_order_asked),
        cmocka_unit_test(mg_sets_the_ttl_where_the_flag_stands),
        cmocka_unit_test(mg_omits_a_value_that_the_client_has),
        cmocka_unit_test(one_client_wins_a_vivified_item),
        cmocka_unit_test(one_client_wins_an_early_recache),
        cmocka_unit_test(one_client_wins_a_stale_item),
        cmocka_unit_test(ms_has_five_modes),
        cmocka_unit_test(changes_compare_the_cas),
        cmocka_unit_test(a_chosen_cas_leaves_the_counter_alone),
        cmocka_unit_test(md_can_empty_an_item),
        cmocka_unit_test(ma_counts_and_creates),
        cmocka_unit_test(quiet_mode_hides_only_the_ordinary_outcome),
        cmocka_unit_test(keys_may_be_in_base64),
        cmocka_unit_test(bad_flags_are_named),
        cmocka_unit_test(flags_and_opaques_have_limits),
        cmocka_unit_test(a_refused_ms_skips_its_value),
        client_test(me_describes_an_item_and_leaves_no_trace),
        client_test(mg_is_counted_as_memcached_counts_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
