/* The binary protocol. */
#include "protocol/syntax/packet.h"
#include "support/transcript.h"

#define FLAGS_3 "00000003 00000000"
#define TTL_50 "00000032"
#define BY_2_FROM_7 "0000000000000002 0000000000000007 00000000"
#define BY_2_IF_THERE "0000000000000002 0000000000000007 ffffffff"
#define NUMBER(last) "value=\\x00\\x00\\x00\\x00\\x00\\x00\\x00\\x0" #last "\n"
#define INVALID "04 value=Invalid arguments\n<closed>"
#define WRONG_CAS 0xbadbadbad

#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
/* clang-format off */

static void gets_differ_in_what_a_hit_returns(void **state)
{
    (void)state;
    PACKETS({{OP_SET, "a", FLAGS_3, "hi"}, "01 00 cas\n"},
            {{OP_GET, "a"},                "00 00 cas extras=00000003 value=hi\n"},
            {{OP_GETQ, "a"},               "09 00 cas extras=00000003 value=hi\n"},
            {{OP_GETK, "a"},               "0c 00 cas extras=00000003 key=a value=hi\n"},
            {{OP_GETKQ, "a"},              "0d 00 cas extras=00000003 key=a value=hi\n"},
            {{OP_TOUCH, "a", TTL_50},      "1c 00 cas extras=00000003\n"},
            {{OP_GAT, "a", TTL_50},        "1d 00 cas extras=00000003 value=hi\n"},
            {{OP_GATQ, "a", TTL_50},       "1e 00 cas extras=00000003 value=hi\n"},
            {{OP_GATK, "a", TTL_50},       "23 00 cas extras=00000003 key=a value=hi\n"},
            {{OP_GATKQ, "a", TTL_50},      "24 00 cas extras=00000003 key=a value=hi\n"});
}

static void gets_differ_in_what_a_miss_returns(void **state)
{
    (void)state;
    PACKETS({{OP_GET, "a"},           "00 01 value=Not found\n"},
            {{OP_GETQ, "a"},          ""},
            {{OP_GETK, "a"},          "0c 01 key=a\n"},
            {{OP_GETKQ, "a"},         ""},
            {{OP_TOUCH, "a", TTL_50}, "1c 01 value=Not found\n"},
            {{OP_GAT, "a", TTL_50},   "1d 01 value=Not found\n"},
            {{OP_GATQ, "a", TTL_50},  ""},
            {{OP_GATK, "a", TTL_50},  "23 01 key=a\n"},
            {{OP_GATKQ, "a", TTL_50}, ""},
            {{OP_NOOP},               "0a 00\n"});
}

static void stores_obey_their_conditions(void **state)
{
    (void)state;
    PACKETS({{OP_REPLACE, "a b", FLAGS_3, "0"}, "03 01 value=Not found\n"},
            {{OP_APPEND, "a b", NULL, "0"},     "0e 05 value=Not stored.\n"},
            {{OP_ADD, "a b", FLAGS_3, "0"},     "02 00 cas\n"},
            {{OP_ADD, "a b", FLAGS_3, "0"},     "02 02 value=Data exists for key.\n"},
            {{OP_REPLACE, "a b", FLAGS_3, "2"}, "03 00 cas\n"},
            {{OP_APPEND, "a b", NULL, "3"},     "0e 00 cas\n"},
            {{OP_PREPEND, "a b", NULL, "1"},    "0f 00 cas\n"},
            {{OP_GET, "a b"},                   "00 00 cas extras=00000003 value=123\n"},
            {{OP_DELETE, "a b"},                "04 00\n"},
            {{OP_DELETE, "a b"},                "04 01 value=Not found\n"});
}

static void quiet_changes_report_only_failure(void **state)
{
    (void)state;
    PACKETS({{OP_REPLACEQ, "a", FLAGS_3, "0"},  "13 01 value=Not found\n"},
            {{OP_ADDQ, "a", FLAGS_3, "0"},      ""},
            {{OP_ADDQ, "a", FLAGS_3, "0"},      "12 02 value=Data exists for key.\n"},
            {{OP_SETQ, "a", FLAGS_3, "0"},      ""},
            {{OP_REPLACEQ, "a", FLAGS_3, "2"},  ""},
            {{OP_APPENDQ, "a", NULL, "3"},      ""},
            {{OP_PREPENDQ, "a", NULL, "1"},     ""},
            {{OP_INCREMENTQ, "a", BY_2_FROM_7}, ""},
            {{OP_INCREMENTQ, "a", BY_2_FROM_7}, ""},
            {{OP_DECREMENTQ, "a", BY_2_FROM_7}, ""},
            {{OP_GET, "a"},                     "00 00 cas extras=00000003 value=125\n"},
            {{OP_DELETEQ, "a"},                 ""},
            {{OP_DELETEQ, "a"},                 "14 01 value=Not found\n"},
            {{OP_QUITQ},                        "<closed>"});
}

static void any_change_may_compare_the_cas(void **state)
{
    (void)state;
    PACKETS({{OP_ADD, "a", FLAGS_3, "1", WRONG_CAS},            "02 01 value=Not found\n"},
            {{OP_SET, "a", FLAGS_3, "1"},                       "01 00 cas\n"},
            {{OP_SET, "a", FLAGS_3, "2", WRONG_CAS},            "01 02 value=Data exists for key.\n"},
            {{OP_APPEND, "a", NULL, "2", WRONG_CAS},            "0e 02 value=Data exists for key.\n"},
            {{OP_INCREMENT, "a", BY_2_FROM_7, NULL, WRONG_CAS}, "05 02 value=Data exists for key.\n"},
            {{OP_DELETE, "a", NULL, NULL, WRONG_CAS},           "04 02 value=Data exists for key.\n"},
            {{OP_GET, "a"},                                 "00 00 cas extras=00000003 value=1\n"});
}

static void counters_are_created_unless_told_not_to(void **state)
{
    (void)state;
    PACKETS({{OP_INCREMENT, "a", BY_2_IF_THERE}, "05 01 value=Not found\n"},
            {{OP_DECREMENT, "a", BY_2_FROM_7},   "06 00 cas " NUMBER(7)},
            {{OP_DECREMENT, "a", BY_2_FROM_7},   "06 00 cas " NUMBER(5)},
            {{OP_INCREMENT, "a", BY_2_IF_THERE}, "05 00 cas " NUMBER(7)},
            {{OP_APPEND, "a", NULL, "x"},        "0e 00 cas\n"},
            {{OP_INCREMENT, "a", BY_2_FROM_7},
             "05 06 value=Non-numeric server-side value for incr or decr\n"});
}

static void flush_version_and_quit(void **state)
{
    (void)state;
    PACKETS({{OP_SETQ, "a", FLAGS_3},  ""},
            {{OP_FLUSH, NULL, TTL_50}, "08 00\n"},
            {{OP_GET, "a"},            "00 00 cas extras=00000003\n"},
            {{OP_FLUSHQ},              ""},
            {{OP_GET, "a"},            "00 01 value=Not found\n"},
            {{OP_VERSION},             "0b 00 value=1.6.45\n"},
            {{OP_QUIT},                "07 00\n<closed>"},
            {{OP_NOOP},                ""});
    PACKETS_WITH((struct mock_options){.flush_disabled = true},
                 {{OP_FLUSHQ}, "18 20 value=Auth failure.\n"});
}

static void stats_come_from_the_host(void **state)
{
    (void)state;
    PACKETS({{OP_STAT},           "10 00 key=answer value=42\n10 00\n"},
            {{OP_STAT, "rows 2"}, "10 00 key=row value=0\n10 00 key=row value=1\n10 00\n"},
            {{OP_STAT, "dump"},   "10 00 key=detailed value=row 1\\x0a\n10 00\n"},
            {{OP_STAT, "reset"},  "10 00\n"},
            {{OP_STAT, "other"},  "10 01 value=Not found\n"});
}

static void an_unknown_opcode_is_skipped(void **state)
{
    (void)state;
    PACKETS({{0x1b, "a", TTL_50, "value"},           "1b 81 value=Unknown command\n"},
            {{0xff},                                 "ff 81 value=Unknown command\n"},
            {{OP_SASL_LIST},                         "20 81 value=Unknown command\n"},
            {{OP_SASL_AUTH, "PLAIN", NULL, "secret"}, "21 81 value=Unknown command\n"},
            {{OP_NOOP},                              "0a 00\n"});
}

static void a_misshapen_packet_ends_the_session(void **state)
{
    (void)state;
    PACKETS({{OP_GET},                     "00 " INVALID});
    PACKETS({{OP_GETQ, "a", TTL_50},       "09 " INVALID});
    PACKETS({{OP_GET, "a", NULL, "value"}, "00 " INVALID});
    PACKETS({{OP_SET, "a", NULL, "value"}, "01 " INVALID});
    PACKETS({{OP_INCREMENT, "a", FLAGS_3}, "05 " INVALID});
    PACKETS({{OP_FLUSH, NULL, FLAGS_3},    "08 " INVALID});
    PACKETS({{OP_NOOP, "a"},               "0a " INVALID});
}

/* clang-format on */

static void assert_responses(struct bytes *input, const char *description)
{
    struct bytes received = reply_however_split((struct mock_options){0}, bytes_slice(input));
    assert_packets(bytes_slice(&received), description);
    bytes_free(&received);
    bytes_free(input);
}

static void broken_framing_ends_the_session(void **state)
{
    (void)state;
    struct bytes input = {0};
    packets_add(&input, (struct test_packet){OP_NOOP});
    bytes_repeat(&input, "version\r\n", 3);
    assert_responses(&input, "0a 00\n<closed>");

    packets_add(&input, (struct test_packet){OP_GET, "key"});
    input.data[11] = 2; /* a body shorter than its key */
    assert_responses(&input, "00 81 value=Unknown command\n<closed>");

    struct bytes key = {0};
    bytes_repeat(&key, "k", CACHE_KEY_MAX + 1);
    packets_add(&input, (struct test_packet){OP_GETQ, key.data + 1});
    packets_add(&input, (struct test_packet){OP_GET, key.data});
    assert_responses(&input, "00 " INVALID);
    bytes_free(&key);
}

static void a_set_that_is_too_large_is_skipped_and_removes_the_old_value(void **state)
{
    (void)state;
    struct bytes value = {0};
    bytes_add_pattern(&value, 1100);
    PACKETS_WITH((struct mock_options){.item_size_max = KIB}, {{OP_SETQ, "a", FLAGS_3}, ""},
                 {{OP_APPENDQ, "a", NULL, value.data}, "19 03 value=Too large.\n"},
                 {{OP_GET, "a"}, "00 00 cas extras=00000003\n"},
                 {{OP_SETQ, "a", FLAGS_3, value.data}, "11 03 value=Too large.\n"},
                 {{OP_GET, "a"}, "00 01 value=Not found\n"});
    bytes_free(&value);
}

/* Returns the response's CAS. */
static uint64_t exchange(struct mock_client *client, struct test_packet packet, const char *reply)
{
    struct bytes input = {0};
    packets_add(&input, packet);
    client->received.length = 0;
    mock_client_send(client, bytes_slice(&input));
    assert_packets(bytes_slice(&client->received), reply);
    bytes_free(&input);
    return packet_load_header(client->received.data).cas;
}

static void the_cas_and_the_ttl_are_those_of_the_item(void **state)
{
    struct mock_client *client = *state;
    uint64_t cas =
        exchange(client, (struct test_packet){OP_SET, "a", TTL_50 TTL_50}, "01 00 cas\n");
    cas =
        exchange(client, (struct test_packet){OP_SET, "a", TTL_50 TTL_50, "1", cas}, "01 00 cas\n");

    struct mock_client *text = mock_client_open(client->server, SESSION_TEXT, REPLY_MEMORY_MIN);
    struct bytes reply = {0};
    bytes_printf(&reply, "HD t50 f50 c%ju\r\n", (uintmax_t)cas);
    expect(text, "mg a t f c\r\n", reply.data);
    exchange(client, (struct test_packet){OP_TOUCH, "a", "00000009"},
             "1c 00 cas extras=00000032\n");
    expect(text, "mg a t\r\n", "HD t9\r\n");

    exchange(client, (struct test_packet){OP_SET, "a\nb", FLAGS_3}, "01 00 cas\n");
    expect(text, "mg YQpi b k\r\n", "HD kYQpi b\r\n");
    bytes_free(&reply);
    mock_client_close(text);
}

static void a_fixed_protocol_is_not_negotiated(void **state)
{
    struct mock_client *client = *state;
    client->session.protocol = SESSION_TEXT;
    expect(client, "\x80\x0b\r\n", "ERROR\r\n");
    client->session.protocol = SESSION_BINARY;
    expect(client, "version\r\nversion\r\nversion\r\n", "<closed>");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gets_differ_in_what_a_hit_returns),
        cmocka_unit_test(gets_differ_in_what_a_miss_returns),
        cmocka_unit_test(stores_obey_their_conditions),
        cmocka_unit_test(quiet_changes_report_only_failure),
        cmocka_unit_test(any_change_may_compare_the_cas),
        cmocka_unit_test(counters_are_created_unless_told_not_to),
        cmocka_unit_test(flush_version_and_quit),
        cmocka_unit_test(stats_come_from_the_host),
        cmocka_unit_test(an_unknown_opcode_is_skipped),
        cmocka_unit_test(a_misshapen_packet_ends_the_session),
        cmocka_unit_test(broken_framing_ends_the_session),
        cmocka_unit_test(a_set_that_is_too_large_is_skipped_and_removes_the_old_value),
        client_test(the_cas_and_the_ttl_are_those_of_the_item),
        client_test(a_fixed_protocol_is_not_negotiated),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
