/* What each command does when there is no room: in a cache that may not evict, or in the reply. */
#include <stdio.h>

#include "protocol/core/pass.h"
#include "support/transcript.h"

#define OUT_OF_MEMORY "SERVER_ERROR out of memory storing object\r\n"

static int open_without_eviction(void **state)
{
    struct mock_server *server =
        mock_server_open((struct mock_options){.memory_limit = 2 * MIB, .no_eviction = true});
    *state = mock_client_open(server, SESSION_TEXT, REPLY_MEMORY_MIN);
    return 0;
}

static void send_value(struct mock_client *client, const char *key, size_t length)
{
    struct bytes request = {0};
    bytes_printf(&request, "ms %s %zu q\r\n", key, length);
    bytes_add_pattern(&request, length);
    bytes_add(&request, SLICE("\r\n"));
    mock_client_send(client, bytes_slice(&request));
    bytes_free(&request);
}

/* From large to small, until every class has refused an item. */
static void fill(struct mock_client *client)
{
    unsigned count = 0;
    for (size_t length = 9000; length > 0; length = length * 15 / 16) {
        while (client->received.length == 0) {
            char key[16];
            snprintf(key, sizeof key, "%u", count++);
            send_value(client, key, length);
        }
        expect(client, "", OUT_OF_MEMORY);
    }
}

static void a_change_that_needs_a_new_item_is_refused_and_loses_nothing(void **state)
{
    struct mock_client *client = *state;
    /* The key and the value fill the smallest chunk exactly. */
#define KEY "a-key-that-has-thirty-six-bytes-long"
    expect(client, "ms " KEY " 1\r\n9\r\n", "HD\r\n");
    fill(client);
    expect(client, "incr " KEY " 1\r\n", "SERVER_ERROR out of memory\r\n");
    expect(client, "md " KEY " x\r\n", OUT_OF_MEMORY);
    expect(client, "append " KEY " 0 0 1\r\n9\r\n", OUT_OF_MEMORY);
    expect(client, "ma new N0\r\nmg new N30\r\n", OUT_OF_MEMORY "EN\r\n");
    expect(client, "decr " KEY " 1\r\n", "8\r\n");
}

static void an_item_at_its_most_loans_misses_while_it_cannot_be_copied(void **state)
{
    struct mock_client *client = *state;
    struct cache_worker *worker = client->server->context.worker;
    send_value(client, "a", 5000);
    fill(client);

    static struct cache_hold loans[UINT16_MAX];
    size_t count = 0;
    cache_batch_begin(worker);
    struct cache_key key = cache_key_of(worker, SLICE("a"));
    for (struct cache_view view; cache_get(worker, &key, CACHE_READ, &view); count++) {
        assert_true(count < ARRAY_LENGTH(loans));
        cache_view_lend(worker, &view, &loans[count]);
        cache_view_end(&view);
    }
    cache_batch_end(worker);

    expect(client, "mg a s\r\n", "EN\r\n");
    while (count > 0)
        cache_hold_release(worker, &loans[--count]);
    expect(client, "mg a s\r\n", "HD s5000\r\n");
}

static void the_end_of_an_upload_waits_for_room_in_the_reply(void **state)
{
    struct mock_client *client = *state;
    for (int aborted = 0; aborted <= 1; aborted++) {
        struct bytes request = {0};
        bytes_add(&request, SLICE("set a 0 0 50000\r\n"));
        bytes_add_pattern(&request, 50000);
        expect_bytes(client, bytes_slice(&request), SLICE(""));
        bytes_free(&request);
        if (aborted)
            session_upload_abort(&client->session, &client->server->context);

        struct reply *reply = &client->reply;
        size_t unsent = reply->length = reply->capacity - REQUEST_REPLY_MAX + 1;
        struct slice terminator = SLICE("\r\n");
        assert_int_equal(
            session_run(&client->session, &client->server->context, &terminator, reply),
            SESSION_REPLY_FULL);
        assert_int_equal(reply_unsent(reply), unsent);
        reply_discard(reply, client->server->context.worker);
        expect_bytes(client, terminator, slice_of(aborted ? OUT_OF_MEMORY : "STORED\r\n"));
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, open_without_eviction, client_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_change_that_needs_a_new_item_is_refused_and_loses_nothing),
        TEST(an_item_at_its_most_loans_misses_while_it_cannot_be_copied),
        TEST(the_end_of_an_upload_waits_for_room_in_the_reply),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
