/* The authentication gate. */
#include "support/transcript.h"

#define PASSWORDS ((struct mock_options){.login = HOST_LOGIN_PASSWORD})
#define SASL ((struct mock_options){.login = HOST_LOGIN_SASL})
#define UNAUTHENTICATED "CLIENT_ERROR unauthenticated\r\n"
#define DENIED "20 value=Auth failure.\n"
#define ACCEPTED "00 value=Authenticated\n"

#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
/* clang-format off */

static void nothing_is_served_before_the_password(void **state)
{
    (void)state;
    TRANSCRIPT_WITH(PASSWORDS,
                    "get a\r\n",                          UNAUTHENTICATED,
                    "mn\r\n",                             UNAUTHENTICATED,
                    "stats\r\n",                          UNAUTHENTICATED,
                    "\r\n",                               UNAUTHENTICATED,
                    "add a 0 0 14\r\nuser pass word\r\n", UNAUTHENTICATED,
                    "set a 0 0 x\r\n",                    UNAUTHENTICATED,
                    "set a x x 14\r\nuser pass word\r\n", "STORED\r\n",
                    "get a\r\n",                          "END\r\n");
    TRANSCRIPT_WITH(PASSWORDS,
                    "set a 0 0 17\r\nuser  pass word  \r\n", "STORED\r\n");
}

static void a_failed_login_says_why(void **state)
{
    (void)state;
    TRANSCRIPT_WITH(PASSWORDS,
                    "set a 0 0 9\r\nuser pass\r\n",     "CLIENT_ERROR authentication failure\r\n",
                    "set a 0 0 5\r\nuser \r\n",  "CLIENT_ERROR bad authentication token format\r\n",
                    "set a 0 0 14\r\nuser pass wordxx", "CLIENT_ERROR bad command line termination\r\n",
                    "get a\r\n",                        UNAUTHENTICATED,
                    "set a 0 0 20000\r\n",              "<closed>");
}

static void only_version_is_served_before_sasl(void **state)
{
    (void)state;
    PACKETS_WITH(SASL,
                 {{OP_VERSION},                            "0b 00 value=1.6.45\n"},
                 {{OP_SASL_LIST},                          "20 00 value=PLAIN TWICE\n"},
                 {{OP_SASL_AUTH, "PLAIN", NULL, "wrong"},  "21 " DENIED},
                 {{OP_SASL_STEP, "PLAIN", NULL, "secret"}, "22 " DENIED},
                 {{OP_GETQ, "a"},                          "09 " DENIED "<closed>"});
}

static void sasl_may_take_one_step_or_more(void **state)
{
    (void)state;
    PACKETS_WITH(SASL,
                 {{OP_SASL_AUTH, "PLAIN", NULL, "secret"}, "21 " ACCEPTED},
                 {{OP_NOOP},                               "0a 00\n"});
    PACKETS_WITH(SASL,
                 {{OP_SASL_AUTH, "TWICE"},                 "21 21 value=again\n"},
                 {{OP_SASL_STEP, "TWICE", NULL, "secret"}, "22 " ACCEPTED},
                 {{OP_NOOP},                               "0a 00\n"});
}

static void logging_in_again_logs_out_first(void **state)
{
    (void)state;
    PACKETS_WITH(SASL,
                 {{OP_SASL_AUTH, "PLAIN", NULL, "secret"}, "21 " ACCEPTED},
                 {{OP_SASL_AUTH, "TWICE"},                 "21 21 value=again\n"},
                 {{OP_NOOP},                               "0a " DENIED "<closed>"});
}

/* clang-format on */

static void an_oversized_sasl_message_is_skipped(void **state)
{
    (void)state;
    struct bytes large = {0};
    bytes_repeat(&large, "x", SESSION_VALUE_MAX + 1);
    PACKETS_WITH(SASL, {{OP_SASL_AUTH, "PLAIN", NULL, large.data}, "21 82 value=Out of memory\n"},
                 {{OP_SASL_AUTH, large.data + large.length - 33, NULL, "secret"},
                  "21 04 value=Invalid arguments\n"},
                 {{OP_NOOP}, "0a " DENIED "<closed>"});
    bytes_free(&large);
}

static void no_opcode_gets_past_either_login(void **state)
{
    struct mock_client *client = *state;
    for (enum host_login login = HOST_LOGIN_PASSWORD; login <= HOST_LOGIN_SASL; login++) {
        client->server->host.login = login;
        for (unsigned opcode = 0; opcode < 256; opcode++) {
            if (opcode == OP_VERSION || (opcode >= OP_SASL_LIST && opcode <= OP_SASL_STEP))
                continue;
            struct bytes input = {0};
            packets_add(&input, (struct test_packet){opcode, "a"});
            session_init(&client->session, SESSION_BINARY, 7, false);
            client->received.length = 0;
            mock_client_send(client, bytes_slice(&input));
            assert_int_equal(client->received.data[7], 0x20);
            assert_int_equal(client->stop, SESSION_WANTS_CLOSE);
            bytes_free(&input);
        }
    }
}

static void each_protocol_has_only_its_own_login(void **state)
{
    struct mock_client *client = *state;
    client->server->host.login = HOST_LOGIN_SASL;
    client->session.protocol = SESSION_TEXT;
    expect(client, "set a 0 0 14\r\nuser pass word\r\n", UNAUTHENTICATED);

    client->server->host.login = HOST_LOGIN_PASSWORD;
    client->session.protocol = SESSION_BINARY;
    struct bytes input = {0};
    packets_add(&input, (struct test_packet){OP_SASL_AUTH, "PLAIN", NULL, "secret"});
    mock_client_send(client, bytes_slice(&input));
    assert_packets(bytes_slice(&client->received), "21 81 value=Unknown command\n");
    assert_false(client->session.logged_in);
    bytes_free(&input);
}

static bool list_too_much(void *owner, void **exchange, struct slice *output)
{
    (void)owner, (void)exchange;
    static const char names[HOST_SASL_OUTPUT_MAX + 1];
    *output = (struct slice){names, sizeof names};
    return true;
}

static void a_list_of_mechanisms_that_cannot_be_sent_is_denied(void **state)
{
    struct mock_client *client = *state;
    client->server->host.login = HOST_LOGIN_SASL;
    client->server->host.sasl.mechanisms = list_too_much;
    client->session.protocol = SESSION_BINARY;
    struct bytes input = {0};
    packets_add(&input, (struct test_packet){.opcode = OP_SASL_LIST});
    mock_client_send(client, bytes_slice(&input));
    assert_packets(bytes_slice(&client->received), "20 " DENIED);
    bytes_free(&input);
}

static void logins_are_counted(void **state)
{
    struct mock_client *client = *state;
    client->server->host.login = HOST_LOGIN_PASSWORD;
    expect(client, "set a 0 0 3\r\na b\r\nset a 0 0 14\r\nuser pass word\r\n",
           "CLIENT_ERROR authentication failure\r\nSTORED\r\n");
    assert_int_equal(client->server->context.counters.auth_cmds, 2);
    assert_int_equal(client->server->context.counters.auth_errors, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nothing_is_served_before_the_password),
        cmocka_unit_test(a_failed_login_says_why),
        cmocka_unit_test(only_version_is_served_before_sasl),
        cmocka_unit_test(sasl_may_take_one_step_or_more),
        cmocka_unit_test(logging_in_again_logs_out_first),
        cmocka_unit_test(an_oversized_sasl_message_is_skipped),
        client_test(no_opcode_gets_past_either_login),
        client_test(each_protocol_has_only_its_own_login),
        client_test(a_list_of_mechanisms_that_cannot_be_sent_is_denied),
        client_test(logins_are_counted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
