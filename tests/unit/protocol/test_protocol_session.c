/* Stopping and resuming: long lines, full replies, turns, and the host's commands. */
#include "protocol/answer.h"
#include "protocol/text/command.h"
#include "support/transcript.h"

#define DEFAULTS ((struct mock_options){0})
#define BAD_FORMAT "CLIENT_ERROR bad command line format\r\n"

static void add_set(struct bytes *input, struct bytes *reply, const char *key, size_t length)
{
    bytes_printf(input, "ms %s %zu E7\r\n", key, length);
    bytes_add_pattern(input, length);
    bytes_add(input, SLICE("\r\n"));
    bytes_add(reply, SLICE("HD\r\n"));
}

static void add_hit(struct bytes *reply, const char *key, size_t length, const char *cas)
{
    bytes_printf(reply, "VALUE %s 0 %zu%s\r\n", key, length, cas);
    bytes_add_pattern(reply, length);
    bytes_add(reply, SLICE("\r\n"));
}

/* The reply fills at every place in a batch, while parsing is in some later line. */
static void a_full_reply_resumes_in_the_right_get(void **state)
{
    (void)state;
    struct bytes input = {0};
    struct bytes reply = {0};
    add_set(&input, &reply, "a", 3000);
    for (size_t line = 0; line < 12; line++) {
        bytes_add(&input, line % 2 ? SLICE("gets") : SLICE("get"));
        bytes_repeat(&input, " a", 1 + line % 5);
        bytes_add(&input, SLICE("\r\n"));
        for (size_t key = 0; key < 1 + line % 5; key++)
            add_hit(&reply, "a", 3000, line % 2 ? " 7" : "");
        bytes_add(&reply, SLICE("END\r\n"));
    }
    assert_replies(DEFAULTS, &input, &reply);
}

static void a_request_that_waits_for_room_acts_once(void **state)
{
    (void)state;
    struct bytes input = {0};
    struct bytes reply = {0};
    add_set(&input, &reply, "a", 4000);
    for (int i = 0; i < 20; i++) {
        bytes_printf(&input, "get a\r\nma n N0 v\r\n");
        add_hit(&reply, "a", 4000, "");
        bytes_printf(&reply, "END\r\nVA %d\r\n%d\r\n", i < 10 ? 1 : 2, i);
    }
    assert_replies(DEFAULTS, &input, &reply);
}

static void a_get_line_may_have_any_length(void **state)
{
    (void)state;
    struct bytes input = {0};
    struct bytes reply = {0};
    add_set(&input, &reply, "hit", 1);
    bytes_add(&input, SLICE("gats 9"));
    for (int i = 0; i < 100; i++) {
        bytes_repeat(&input, " a-key-that-is-absent", 20);
        bytes_add(&input, SLICE("  hit"));
        add_hit(&reply, "hit", 1, " 7");
    }
    bytes_repeat(&input, " ", SESSION_INPUT_MAX);
    bytes_add(&input, SLICE("\r\nmg hit t\r\n"));
    bytes_add(&reply, SLICE("END\r\nHD t9\r\n"));
    assert_replies(DEFAULTS, &input, &reply);
}

static void an_endless_get_is_served_up_to_a_bad_key(void **state)
{
    (void)state;
    for (size_t length = CACHE_KEY_MAX + 1; length < 10 * SESSION_INPUT_MAX; length *= 200) {
        struct bytes input = {0};
        struct bytes reply = {0};
        add_set(&input, &reply, "a", 1);
        bytes_add(&input, SLICE("get a "));
        bytes_repeat(&input, "x", length);
        bytes_repeat(&input, " a", SESSION_LINE_MAX);
        bytes_add(&input, SLICE("\r\ngat x"));
        bytes_repeat(&input, " a", SESSION_LINE_MAX);
        bytes_add(&input, SLICE("\r\nmn\r\n"));
        add_hit(&reply, "a", 1, "");
        bytes_add(&reply, SLICE(BAD_FORMAT "CLIENT_ERROR invalid exptime argument\r\nMN\r\n"));
        assert_replies(DEFAULTS, &input, &reply);
    }
}

/* A line of `length` bytes before its LF: `indent` spaces, `start`, and spaces. */
static void assert_padded_line(size_t indent, const char *start, size_t length,
                               const char *expected)
{
    struct bytes input = {0};
    struct bytes reply = {0};
    bytes_repeat(&input, " ", indent);
    bytes_add(&input, slice_of(start));
    bytes_repeat(&input, " ", length - input.length);
    bytes_add(&input, SLICE("\n"));
    bytes_add(&reply, slice_of(expected));
    assert_replies(DEFAULTS, &input, &reply);
}

static void other_lines_have_limits(void **state)
{
    (void)state;
    assert_padded_line(0, "what", TEXT_UNKNOWN_LINE_MAX, "ERROR\r\n");
    assert_padded_line(0, "what", TEXT_UNKNOWN_LINE_MAX + 1, "<closed>");
    assert_padded_line(0, "mg a", SESSION_LINE_MAX - 1, "EN\r\n");
    assert_padded_line(0, "mg a", SESSION_LINE_MAX, "<closed>");
    assert_padded_line(100, "get a", 4000, "END\r\n");
    assert_padded_line(101, "get a", 4000, "<closed>");
}

static void a_turn_ends_after_so_many_requests(void **state)
{
    struct mock_client *client = *state;
    client->server->host.requests_per_turn = 2;
    expect(client, "get a b c d e\r\nmn\r\n", "END\r\nMN\r\n");
    assert_int_equal(client->yields, 0);
    expect(client, "mn\r\nmn\r\nmn\r\nmn\r\nmn\r\n", "MN\r\nMN\r\nMN\r\nMN\r\nMN\r\n");
    assert_int_equal(client->yields, 2);
}

static void the_host_answers_in_its_place_in_the_pipeline(void **state)
{
    (void)state;
    /* clang-format off */
    TRANSCRIPT("get a\r\n",           "END\r\n",
               "stats\r\n",           "STAT answer 42\r\nEND\r\n",
               "stats   reset \n",    "RESET\r\n",
               "stats dump\r\n",      "row 1\nEND\r\n",
               "stats other\r\n",     "ERROR\r\n",
               "steps 3\r\n",         "TOOK 3\r\n",
               "steps 3 noreply\r\n", "",
               "steps 2\r\n",         "TOOK 2\r\n",
               "steps x\r\n",         "CLIENT_ERROR bad count\r\n",
               "shutdown\r\nmn\r\n",  "<closed>");
    /* clang-format on */
}

static void an_answer_may_outgrow_the_reply(void **state)
{
    (void)state;
    struct bytes input = {0};
    struct bytes reply = {0};
    bytes_add(&input, SLICE("stats rows 3000\r\nstats rows 1\r\n"));
    for (int row = 0; row < 3000; row++)
        bytes_printf(&reply, "STAT row %d\r\n", row);
    bytes_add(&reply, SLICE("END\r\nSTAT row 0\r\nEND\r\n"));
    assert_replies(DEFAULTS, &input, &reply);
}

static void a_long_command_lets_others_have_a_turn(void **state)
{
    struct mock_client *client = *state;
    expect(client, "steps 5\r\n", "TOOK 5\r\n");
    assert_int_equal(client->yields, 4);
}

static void a_long_stat_is_cut(void **state)
{
    struct mock_client *client = *state;
    mock_client_send(client, SLICE("stats wide\r\n"));
    assert_in_range(client->received.length, ANSWER_LINE_MAX - 30, ANSWER_LINE_MAX);
    assert_string_equal(client->received.data + client->received.length - 8, "0\r\nEND\r\n");
}

static void a_watcher_is_heard_no_more(void **state)
{
    struct mock_client *client = *state;
    expect(client, "mn\r\nwatch\r\nmn\r\n", "MN\r\nOK\r\n");
    assert_int_equal(client->stop, SESSION_BECAME_WATCHER);
    assert_ptr_equal(client->session.watcher, client->server);
    expect(client, "mn\r\n", "");
    assert_int_equal(client->unconsumed.length, 0);
}

static uint32_t next_random(uint64_t *seed)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(*seed >> 33);
}

static void a_jumble_of_words_gets_one_reply_however_it_is_split(void **state)
{
    (void)state;
    static const char *const commands[] = {
        "get", "gets", "gat 0", "set", "append", "cas", "incr", "delete",
        "mg",  "ms",   "md",    "ma",  "me",     "mn",  "",     "stats",
    };
    static const char *const words[] = {
        "a", "a", "YQ==", "0",  "0", "1",  "2",  "-1", "noreply", "v",    "k",
        "b", "q", "N0",   "MA", "I", "O1", "\r", "",   "c",       "\r\n", "0 0 1\r\n5",
    };
    uint64_t seed = 1;
    for (int round = 0; round < 4; round++) {
        struct bytes input = {0};
        while (input.length < 4000) {
            bytes_add(&input, slice_of(commands[next_random(&seed) % ARRAY_LENGTH(commands)]));
            for (uint32_t count = next_random(&seed) % 5; count > 0; count--)
                bytes_printf(&input, " %s", words[next_random(&seed) % ARRAY_LENGTH(words)]);
            bytes_add(&input, SLICE("\r\n"));
        }
        bytes_add(&input, SLICE("\r\n\r\n\r\nversion\r\n"));
        struct bytes reply = reply_however_split(DEFAULTS, bytes_slice(&input));
        assert_non_null(strstr(reply.data, "VERSION"));
        bytes_free(&reply);
        bytes_free(&input);
    }
}

/* Spoiling a guess's hash shows where it is used. */
static void a_guess_stands_in_for_its_own_key_only(void **state)
{
    struct mock_client *client = *state;
    struct protocol_context *context = &client->server->context;
    expect(client, "ms a 0\r\n\r\nms 9 0\r\n\r\n", "HD\r\nHD\r\n");

    const char *const cases[][2] = {
        {"mg a\r\nmg a\r\n", "EN\r\nHD\r\n"},
        {"gat 9 9\r\n", "VALUE 9 0 0\r\n\r\nEND\r\n"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct slice input = slice_of(cases[i][0]);
        struct cache_key guess = session_guess_key(&client->session, context->worker, input);
        guess.hash = ~guess.hash;
        session_run_guessed(&client->session, context, &input, &client->reply, &guess);
        expect(client, "", cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_reply_resumes_in_the_right_get),
        cmocka_unit_test(a_request_that_waits_for_room_acts_once),
        cmocka_unit_test(a_get_line_may_have_any_length),
        cmocka_unit_test(an_endless_get_is_served_up_to_a_bad_key),
        cmocka_unit_test(other_lines_have_limits),
        client_test(a_turn_ends_after_so_many_requests),
        cmocka_unit_test(the_host_answers_in_its_place_in_the_pipeline),
        cmocka_unit_test(an_answer_may_outgrow_the_reply),
        client_test(a_long_command_lets_others_have_a_turn),
        client_test(a_long_stat_is_cut),
        client_test(a_guess_stands_in_for_its_own_key_only),
        client_test(a_watcher_is_heard_no_more),
        cmocka_unit_test(a_jumble_of_words_gets_one_reply_however_it_is_split),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
