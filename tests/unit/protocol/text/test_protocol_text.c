/* The classic text commands. */
#include "base/log.h"
#include "support/transcript.h"

#define BAD_FORMAT "CLIENT_ERROR bad command line format\r\n"
#define BAD_EXPTIME "CLIENT_ERROR invalid exptime argument\r\n"
#define TOO_LARGE "SERVER_ERROR object too large for cache\r\n"
#define X50 "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx"
#define X250 X50 X50 X50 X50 X50

/* clang-format off */

static void storage_commands_obey_their_conditions(void **state)
{
    (void)state;
    TRANSCRIPT("replace a 0 0 1\r\n1\r\n", "NOT_STORED\r\n",
               "append a 0 0 1\r\n1\r\n",  "NOT_STORED\r\n",
               "add a 7 0 1\r\n2\r\n",     "STORED\r\n",
               "add a 0 0 1\r\n9\r\n",     "NOT_STORED\r\n",
               "append a 1 0 1\r\n3\r\n",  "STORED\r\n",
               "prepend a 1 0 1\r\n1\r\n", "STORED\r\n",
               "get a\r\n",                "VALUE a 7 3\r\n123\r\nEND\r\n",
               "replace a 8 0 0\r\n\r\n",  "STORED\r\n",
               "get a\r\n",                "VALUE a 8 0\r\n\r\nEND\r\n");
}

/* In a pipeline these take the short cut, or just miss it. One at a time, they never do. */
static void a_set_means_the_same_by_the_short_cut(void **state)
{
    (void)state;
    TRANSCRIPT("set a 999999999 000000000 000000001 noreply\r\n1\r\n", "",
               "set b 4294967295 0 1\r\n2\r\n",  "STORED\r\n",
               "set c 3 -1 1\r\n3\r\n",          "STORED\r\n",
               "set d 4 0 1 noreplyx\r\n4\r\n",  "STORED\r\n",
               "set e 5 0 1\n5\r\n",             "STORED\r\n",
               "set  f 6 0 1 \r\n6\r\n",         "STORED\r\n",
               "set g 7 0 1x\r\n",               "CLIENT_ERROR bad command line format\r\n",
               "set h\n",                        "CLIENT_ERROR bad command line format\r\n",
               "set i 12 34 2\r\n99\r\n",        "STORED\r\n",
               "get a b c d e f g h i and-a-key-that-is-long-enough\r\n",
               "VALUE a 999999999 1\r\n1\r\nVALUE b 4294967295 1\r\n2\r\nVALUE d 4 1\r\n4\r\n"
               "VALUE e 5 1\r\n5\r\nVALUE f 6 1\r\n6\r\nVALUE i 12 2\r\n99\r\nEND\r\n");
}

static void cas_compares(void **state)
{
    (void)state;
    TRANSCRIPT("cas a 0 0 1 5\r\nx\r\n", "NOT_FOUND\r\n",
               "ms a 1 E5\r\nx\r\n",     "HD\r\n",
               "gets a\r\n",             "VALUE a 0 1 5\r\nx\r\nEND\r\n",
               "cas a 0 0 1 0\r\ny\r\n", "EXISTS\r\n",
               "cas a 0 0 1 5\r\ny\r\n", "STORED\r\n",
               "cas a 0 0 1 5\r\nz\r\n", "EXISTS\r\n",
               "get a\r\n",              "VALUE a 0 1\r\ny\r\nEND\r\n");
}

static void a_get_lists_its_hits_in_order(void **state)
{
    (void)state;
    TRANSCRIPT("set a 0 0 1\r\n1\r\n",          "STORED\r\n",
               "set b 4294967295 0 4\r\n\r\n\r\n\r\n", "STORED\r\n",
               "get b c a a\r\n",               "VALUE b 4294967295 4\r\n\r\n\r\n\r\n"
                                                "VALUE a 0 1\r\n1\r\nVALUE a 0 1\r\n1\r\nEND\r\n",
               "get c d\r\n",                   "END\r\n",
               "  get   c   a  \n",             "VALUE a 0 1\r\n1\r\nEND\r\n",
               "get c a\n",                     "VALUE a 0 1\r\n1\r\nEND\r\n",
               "get a\r c\r\n",                 "END\r\n");
}

static void keys_may_have_250_bytes_of_any_kind(void **state)
{
    (void)state;
    TRANSCRIPT("set " X250 " 0 0 1\r\n1\r\n",  "STORED\r\n",
               "get b " X250 "\r\n",           "VALUE " X250 " 0 1\r\n1\r\nEND\r\n",
               "set \xc3\xa9\t 0 0 1\r\n2\r\n", "STORED\r\n",
               "get \xc3\xa9\t\r\n",           "VALUE \xc3\xa9\t 0 1\r\n2\r\nEND\r\n");
}

static void a_longer_key_is_refused(void **state)
{
    (void)state;
    TRANSCRIPT("set a 0 0 1\r\n1\r\n",     "STORED\r\n",
               "get a y" X250 " a\r\n",    BAD_FORMAT,
               "get y" X250 "\r\n",        BAD_FORMAT,
               "set y" X250 " 0 0 1\r\n2\r\n", BAD_FORMAT,
               "incr y" X250 " 1\r\n",     BAD_FORMAT,
               "touch y" X250 " 1\r\n",    BAD_FORMAT,
               "delete y" X250 "\r\n",     BAD_FORMAT);
}

static void counters_wrap_upwards_and_stop_at_zero(void **state)
{
    (void)state;
    TRANSCRIPT("incr a 1\r\n",                    "NOT_FOUND\r\n",
               "set a 0 0 1\r\n9\r\n",            "STORED\r\n",
               "incr a 1\r\n",                    "10\r\n",
               "incr a 18446744073709551615\r\n", "9\r\n",
               "decr a 10\r\n",                   "0\r\n",
               "incr a 18446744073709551616\r\n", "CLIENT_ERROR invalid numeric delta argument\r\n",
               "decr a -1\r\n",                   "CLIENT_ERROR invalid numeric delta argument\r\n",
               "set a 0 0 1\r\nx\r\n",            "STORED\r\n",
               "incr a 1\r\n", "CLIENT_ERROR cannot increment or decrement non-numeric value\r\n");
}

static void delete_takes_any_number(void **state)
{
    (void)state;
    const char *usage = "CLIENT_ERROR bad command line format.  Usage: delete <key> [noreply]\r\n";
    TRANSCRIPT("set a 0 0 1\r\n1\r\n",     "STORED\r\n",
               "delete a x\r\n",           usage,
               "delete a 0 0\r\n",         usage,
               "delete a 10\r\n",          "DELETED\r\n",
               "delete a\r\n",             "NOT_FOUND\r\n",
               "delete a 10 noreply\r\n",  "",
               "delete noreply\r\n",       "NOT_FOUND\r\n");
}

static void noreply_silences_failures_too(void **state)
{
    (void)state;
    TRANSCRIPT("set a 0 0 1 noreply\r\n1\r\n",   "",
               "add a 0 0 1 noreply\r\n2\r\n",   "",
               "cas a 0 0 1 0 noreply\r\n2\r\n", "",
               "set a 0 0 1 noreply\r\n2xx",     "",
               "set a x 0 1 noreply\r\n2\r\n",   "",
               "incr a 2 noreply\r\n",           "",
               "incr a noreply\r\n",             "",
               "touch a x noreply\r\n",          "",
               "verbosity noreply\r\n",          "",
               "get a noreply\r\n",              "VALUE a 0 1\r\n3\r\nEND\r\n",
               "flush_all noreply\r\n",          "",
               "get a\r\n",                      "END\r\n");
}

static void too_few_words_are_a_bad_format(void **state)
{
    (void)state;
    TRANSCRIPT("\r\n",            BAD_FORMAT,
               "g\n",             BAD_FORMAT,
               "get \r\n",        BAD_FORMAT,
               "gat 10\r\n",      BAD_FORMAT,
               "incr a\r\n",      BAD_FORMAT,
               "touch a\r\n",     BAD_FORMAT,
               "delete\r\n",      BAD_FORMAT,
               "set a 0 0\r\n",   BAD_FORMAT,
               "cas a 0 0\r\n",   BAD_FORMAT,
               "verbosity\r\n",   BAD_FORMAT);
}

static void unknown_commands_and_extra_words_are_errors(void **state)
{
    (void)state;
    TRANSCRIPT("GET a\r\n",                 "ERROR\r\n",
               "ge a\r\n",                  "ERROR\r\n",
               "get\ta\r\n",                "ERROR\r\n",
               "incr a 1 2 3\r\n",          "ERROR\r\n",
               "flush_all 0 0 0\r\n",       "ERROR\r\n",
               "version and more\r\n",      "VERSION 1.6.45\r\n");
}

static void numbers_may_have_signs_but_must_fit(void **state)
{
    (void)state;
    TRANSCRIPT("set a +1 -0 \t1\t\r\nx\r\n",        "STORED\r\n",
               "set a -1 0 0\r\n\r\n",              BAD_FORMAT,
               "set a 4294967296 0 0\r\n\r\n",      BAD_FORMAT,
               "set a 0 9223372036854775808 0\r\n\r\n", BAD_FORMAT,
               "set a 0 1x 0\r\n\r\n",              BAD_FORMAT,
               "set a 0 - 0\r\n\r\n",               BAD_FORMAT,
               "set a 0 0 -1\r\n",                  BAD_FORMAT,
               "set a 0 0 2147483646\r\n",          BAD_FORMAT,
               "set a 0 0 4294967297\r\n",          BAD_FORMAT,
               "cas a 0 0 0 x\r\n\r\n",             BAD_FORMAT,
               "gat x a\r\n",                       BAD_EXPTIME,
               "touch a x\r\n",                     BAD_EXPTIME,
               "flush_all x\r\n",                   BAD_EXPTIME,
               "get a\r\n",                         "VALUE a 1 1\r\nx\r\nEND\r\n");
}

static void a_bad_terminator_harms_no_item(void **state)
{
    (void)state;
    TRANSCRIPT("set a 0 0 1\r\n1\r\n",  "STORED\r\n",
               "set a 0 0 1\r\n22\r\n", "CLIENT_ERROR bad data chunk\r\n" BAD_FORMAT,
               "get a\r\n",             "VALUE a 0 1\r\n1\r\nEND\r\n");
}

static void only_a_refused_set_removes_the_old_value(void **state)
{
    (void)state;
#define VALUE X250 X250 X250 X250 X50 "\r\n"
    TRANSCRIPT_WITH((struct mock_options){.item_size_max = KIB},
                    "set a 0 0 1\r\n1\r\n",     "STORED\r\n",
                    "cas a 0 0 1050 1\r\n" VALUE, TOO_LARGE,
                    "add a 0 0 1050\r\n" VALUE, TOO_LARGE,
                    "get a\r\n",                "VALUE a 0 1\r\n1\r\nEND\r\n",
                    "set a 0 0 1050\r\n" VALUE, TOO_LARGE,
                    "get a\r\n",                "END\r\n");
}

static void quit_and_http_end_the_session(void **state)
{
    (void)state;
    TRANSCRIPT("get a\r\nquit\r\nget a\r\n",       "END\r\n<closed>");
    TRANSCRIPT("POST / HTTP/1.1\r\nflush_all\r\n", "<closed>");
}

static void flushing_can_be_disabled(void **state)
{
    (void)state;
    TRANSCRIPT_WITH((struct mock_options){.flush_disabled = true},
                    "set a 0 0 1\r\n1\r\n", "STORED\r\n",
                    "flush_all\r\n",        "CLIENT_ERROR flush_all not allowed\r\n",
                    "get a\r\n",            "VALUE a 0 1\r\n1\r\nEND\r\n");
}

/* clang-format on */

static void touch_and_gat_set_the_ttl(void **state)
{
    struct mock_client *client = *state;
    expect(client, "touch a 5\r\n", "NOT_FOUND\r\n");
    expect(client, "set a 0 5 1\r\n1\r\nms b 1 T5 E9\r\n2\r\nset c 0 5 1\r\n3\r\n",
           "STORED\r\nHD\r\nSTORED\r\n");
    expect(client, "touch a 20\r\n", "TOUCHED\r\n");
    expect(client, "gats 30 z b\r\n", "VALUE b 0 1 9\r\n2\r\nEND\r\n");
    manual_clock_advance(&client->server->clock, 10000);
    expect(client, "mg a t\r\nmg b t\r\nmg c t\r\n", "HD t10\r\nHD t20\r\nEN\r\n");
    expect(client, "gat -1 a\r\nget a\r\n", "VALUE a 0 1\r\n1\r\nEND\r\nEND\r\n");
}

static void an_exptime_may_be_past_or_absolute(void **state)
{
    struct mock_client *client = *state;
    expect(client, "set a 0 -1 1\r\n1\r\nget a\r\n", "STORED\r\nEND\r\n");
    expect(client, "set a 0 1700000060 1\r\n1\r\nmg a t\r\n", "STORED\r\nHD t60\r\n");
    expect(client, "set a 0 4294967396 1\r\n1\r\n", "STORED\r\n");
    manual_clock_advance(&client->server->clock, 200000);
    expect(client, "mg a\r\n", "HD\r\n");
}

static void a_touch_may_give_a_date_past_2038(void **state)
{
    struct mock_client *client = *state;
    expect(client, "ms a 1 T2200000000\r\n1\r\nmg a t\r\n", "HD\r\nHD t500000000\r\n");
    expect(client, "touch a 2200000001\r\nmg a t\r\n", "TOUCHED\r\nHD t500000001\r\n");
    expect(client, "gat 2200000002 a\r\nmg a t\r\n",
           "VALUE a 0 1\r\n1\r\nEND\r\nHD t500000002\r\n");
    expect(client, "mg a T2200000003 t\r\n", "HD t500000003\r\n");
}

static void a_flush_can_be_delayed(void **state)
{
    struct mock_client *client = *state;
    expect(client, "set a 0 0 1\r\n1\r\nflush_all 10\r\nmg a\r\n", "STORED\r\nOK\r\nHD\r\n");
    manual_clock_advance(&client->server->clock, 10000);
    expect(client, "mg a\r\n", "EN\r\n");
}

static void verbosity_sets_the_log_level(void **state)
{
    struct mock_client *client = *state;
    expect(client, "verbosity 4000000000\r\n", "OK\r\n");
    assert_int_equal(log_verbosity, LOG_LEVEL_DEBUG);
    expect(client, "verbosity x\r\nverbosity 0\r\n", BAD_FORMAT "OK\r\n");
    assert_int_equal(log_verbosity, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(storage_commands_obey_their_conditions),
        cmocka_unit_test(a_set_means_the_same_by_the_short_cut),
        cmocka_unit_test(cas_compares),
        cmocka_unit_test(a_get_lists_its_hits_in_order),
        cmocka_unit_test(keys_may_have_250_bytes_of_any_kind),
        cmocka_unit_test(a_longer_key_is_refused),
        cmocka_unit_test(counters_wrap_upwards_and_stop_at_zero),
        cmocka_unit_test(delete_takes_any_number),
        cmocka_unit_test(noreply_silences_failures_too),
        cmocka_unit_test(too_few_words_are_a_bad_format),
        cmocka_unit_test(unknown_commands_and_extra_words_are_errors),
        cmocka_unit_test(numbers_may_have_signs_but_must_fit),
        cmocka_unit_test(a_bad_terminator_harms_no_item),
        cmocka_unit_test(only_a_refused_set_removes_the_old_value),
        cmocka_unit_test(quit_and_http_end_the_session),
        cmocka_unit_test(flushing_can_be_disabled),
        client_test(touch_and_gat_set_the_ttl),
        client_test(an_exptime_may_be_past_or_absolute),
        client_test(a_touch_may_give_a_date_past_2038),
        client_test(a_flush_can_be_delayed),
        client_test(verbosity_sets_the_log_level),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
