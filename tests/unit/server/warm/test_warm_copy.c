/* Whole copies from a mock source: what is asked, what is kept, and each way to fail. */
#include <stdlib.h>

#include "cache/stats.h"
#include "support/mock_source.h"
#include "support/transcript.h"

#define HELLO "STAT time 1000\r\nSTAT curr_items 3\r\nEND\r\nERROR\r\n"
#define DUMP "lru_crawler metadump hash\r\n"
#define ONE_KEY HELLO "key=a la=1000\nEND\r\n"

static struct mock_source *open_source(const struct mock_client *client, const struct clock *clock)
{
    struct mock_server *server = client->server;
    return mock_source_open(server->cache, server->context.worker,
                            clock ? clock : &server->clock.clock);
}

/*
 * A source that acts whenever the job reads the clock, which it does before each exchange: it
 * answers with the next of its replies if it has been asked something, and time passes.
 */
struct actor {
    struct clock clock;
    struct mock_source *mock;
    const char *const *replies; /* ends with NULL */
    const char *babble;         /* said unasked after those, or NULL */
    int64_t step_ms, now_ms;
    struct bytes requests;
};

static int64_t act(const struct clock *clock)
{
    struct actor *actor = (struct actor *)clock;
    struct bytes requests = mock_source_requests(actor->mock);
    bytes_add(&actor->requests, bytes_slice(&requests));
    if (*actor->replies && requests.length > 0)
        mock_source_send(actor->mock, slice_of(*actor->replies++));
    else if (!*actor->replies && actor->babble)
        mock_source_send(actor->mock, slice_of(actor->babble));
    bytes_free(&requests);
    return actor->now_ms += actor->step_ms;
}

static enum warm_state copy_from(struct actor *actor, const struct mock_client *client)
{
    actor->clock = (struct clock){act, system_clock.wall_ms};
    actor->mock = open_source(client, &actor->clock);
    return warm_copy(&actor->mock->job);
}

static void dismiss(struct actor *actor)
{
    mock_source_close(actor->mock);
    bytes_free(&actor->requests);
}

#define REPLIES(...)                 \
    .replies = (const char *const[]) \
    {                                \
        __VA_ARGS__, NULL            \
    }

static void items_are_asked_for_most_recent_first_and_kept(void **state)
{
    struct mock_client *client = *state;
    struct mock_source *mock = open_source(client, NULL);
    struct slice replies =
        SLICE(HELLO "OK\r\nkey=old la=990 \nkey=a%20b la=995 \nkey=new la=1003 \nkey=gone la=9\n"
                    "key=stale la=8\nkey=brief la=7\nEND\r\n"
                    "VA 2 knew f7 t100\r\nhi\r\nVA 0 f0 t-1\r\n\r\nVA 1 kb2xk b f0 t-1\r\nx\r\n"
                    "EN kgone\r\nVA 1 kstale f0 t-1 X W\r\nx\r\nVA 1 kbrief f0 t1\r\nx\r\n");
    assert_int_equal(mock_source_copy(mock, replies), WARM_DONE);
    assert_int_equal(mock->job.copied_items, 3);
    assert_int_equal(mock->job.skipped_items, 3);
    assert_int_equal(mock->job.copied_bytes, 12);
    mock_source_close(mock);
    expect(client, "mg new v f t l\r\nmg YSBi b s t l\r\nmg old k l\r\nget gone stale brief\r\n",
           "VA 2 f7 t99 l3600\r\nhi\r\nHD s0 t-1 l3605\r\nHD kb2xk b l3610\r\nEND\r\n");
}

static void it_logs_in_when_asked_and_waits_for_a_busy_crawler(void **state)
{
    struct actor actor = {REPLIES("CLIENT_ERROR unauthenticated\r\n", "STORED\r\n", "END\r\n",
                                  "ERROR\r\n", "OK\r\nERROR locked try again later\r\n",
                                  "key=a la=9\nkey=%0A la=9\nEND\r\n", "EN\r\nEN\r\n")};
    assert_int_equal(copy_from(&actor, *state), WARM_DONE);
    assert_string_equal(
        actor.requests.data,
        "stats\r\nset auth 0 0 14\r\nuser pass word\r\nstats\r\nstats hearth\r\n" DUMP DUMP
        "mg a k u f t v\r\nmg Cg== b u f t v\r\n");
    dismiss(&actor);
}

static void the_time_that_a_reply_takes_comes_off_its_ttl(void **state)
{
    struct actor actor = {
        .step_ms = 1000,
        REPLIES("END\r\n", "END\r\n", "key=a la=1\nEND\r\n", "VA 1 ka f0 t100\r\nx\r\n")};
    assert_int_equal(copy_from(&actor, *state), WARM_DONE);
    dismiss(&actor);
    struct mock_client *client = *state;
    mock_client_send(client, SLICE("mg a t\r\n"));
    assert_in_range(strtol(client->received.data + strlen("HD t"), NULL, 10), 90, 97);
}

static void assert_gives_up(struct actor actor, const char *why)
{
    void *client;
    client_setup(&client);
    assert_int_equal(copy_from(&actor, client), WARM_FAILED);
    assert_string_equal(actor.mock->job.failure.text, why);
    dismiss(&actor);
    client_teardown(&client);
}

static void a_source_that_gets_nowhere_is_given_up(void **state)
{
    (void)state;
    assert_gives_up((struct actor){.step_ms = 3000, REPLIES("END\r\n")}, "no answer for 10 s");
    assert_gives_up((struct actor){.step_ms = 1000, .babble = "x", REPLIES("END\r\n")},
                    "no answer for 10 s");
    assert_gives_up(
        (struct actor){.step_ms = 2000, .babble = "BUSY\r\n", REPLIES("END\r\n", "END\r\n")},
        "it refused lru_crawler metadump hash: BUSY");
    assert_gives_up((struct actor){.babble = "STAT a b\r\n", REPLIES("STAT a b\r\n")},
                    "its reply to stats makes no sense: \"STAT a b\"");
}

static void a_value_that_trickles_is_given_up_and_one_that_flows_is_read(void **state)
{
    (void)state;
    struct actor actor = {
        .step_ms = 1000,
        .babble = "x",
        REPLIES("END\r\n", "END\r\n", "key=a la=1\nEND\r\n", "VA 100000 ka f0 t-1\r\n")};
    assert_gives_up(actor, "no answer for 10 s");

    /* It takes far over 10 s too, and fails only where the value should end. */
    static char kibibyte[KIB + 1];
    actor.babble = memset(kibibyte, 'x', KIB);
    assert_gives_up(actor, "it sent a value that is longer or shorter than it said");
}

static void each_failure_is_named_and_leaves_nothing_behind(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "it closed the connection at once"},
        {"HTTP/1.1 400 Bad\r\n", "its reply to stats makes no sense: \"HTTP/1.1 400 Bad\""},
        {"CLIENT_ERROR unauthenticated\r\nCLIENT_ERROR pass word\r\n", "it refused the login;"},
        {"END\r\nSTAT warm_id " MOCK_WARM_ID "\r\n", "it is this server itself"},
        {HELLO "ERROR metadump not allowed\r\n",
         "it refused lru_crawler metadump hash: ERROR meta"},
        {HELLO "key=a la=1\nkey=\x1b", "it closed the connection"},
        {HELLO "key=a la=1\n\x1b[2J\n", "its reply to lru_crawler metadump hash makes no sense"},
        {ONE_KEY "SERVER_ERROR out of memory\r\n", "it refused mg: SERVER_ERROR out of memory"},
        {ONE_KEY "VA 1 kb f0 t-1\r\nx\r\n", "its reply to mg makes no sense"},
        {ONE_KEY "VA 1 ka f0 t-1\r\nxy\r\n", "it sent a value that is longer or shorter"},
        {ONE_KEY "VA 1 ka f0 t-1\r\nx", "it closed the connection"},
        {ONE_KEY "VA 500000 ka f0 t-1\r\nxyz", "it closed the connection"},
        {ONE_KEY "VA 1073741824 ka f0 t-1\r\nxyz", "it closed the connection"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        void *fixture;
        client_setup(&fixture);
        struct mock_client *client = fixture;
        struct mock_source *mock = open_source(client, NULL);
        assert_int_equal(mock_source_copy(mock, slice_of(cases[i][0])), WARM_FAILED);
        if (!slice_starts_with(slice_of(mock->job.failure.text), slice_of(cases[i][1])))
            fail_msg("case %zu: %s", i, mock->job.failure.text);
        mock_source_close(mock);

        static struct cache_stats stats;
        cache_stats(client->server->cache, &stats);
        assert_int_equal(stats.items + stats.charged_bytes + stats.parked_bytes, 0);
        client_teardown(&fixture);
    }
}

static void nonsense_is_not_quoted_where_keys_are_hidden(void **state)
{
    struct mock_source *mock = open_source(*state, NULL);
    mock->job.keys_hidden = true;
    assert_int_equal(mock_source_copy(mock, SLICE(HELLO "key=secret\n")), WARM_FAILED);
    assert_null(strstr(mock->job.failure.text, "secret"));
    mock_source_close(mock);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        client_test(items_are_asked_for_most_recent_first_and_kept),
        client_test(it_logs_in_when_asked_and_waits_for_a_busy_crawler),
        client_test(the_time_that_a_reply_takes_comes_off_its_ttl),
        cmocka_unit_test(a_source_that_gets_nowhere_is_given_up),
        cmocka_unit_test(a_value_that_trickles_is_given_up_and_one_that_flows_is_read),
        cmocka_unit_test(each_failure_is_named_and_leaves_nothing_behind),
        client_test(nonsense_is_not_quoted_where_keys_are_hidden),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
