/* Large values: uploads on the way in, and loans on the way out. */
#include <stdlib.h>

#include "support/transcript.h"

#define LARGE ((size_t)50000)
#define OUT_OF_MEMORY "SERVER_ERROR out of memory storing object\r\n"

static struct bytes with_value(const char *before, size_t length, const char *after)
{
    struct bytes bytes = {0};
    bytes_add(&bytes, slice_of(before));
    bytes_add_pattern(&bytes, length);
    bytes_add(&bytes, slice_of(after));
    return bytes;
}

static void expect_large_item(struct mock_client *client)
{
    struct bytes reply = with_value("VA 50000\r\n", LARGE, "\r\n");
    expect(client, "mg a v\r\n", reply.data);
    bytes_free(&reply);
}

/* ---- Uploads ---- */

static void a_large_value_is_stored_however_it_arrives(void **state)
{
    (void)state;
    struct bytes input = with_value("ms YQ== 50000 b k Oxy E3 c\r\n", LARGE, "\r\nget a\r\n");
    struct bytes reply =
        with_value("HD kYQ== b Oxy c3\r\nVALUE a 0 50000\r\n", LARGE, "\r\nEND\r\n");
    assert_replies((struct mock_options){0}, &input, &reply);
}

static void a_large_binary_value_is_stored_however_it_arrives(void **state)
{
    (void)state;
    struct bytes value = with_value("", LARGE, "");
    struct bytes input = {0};
    packets_add(&input, (struct test_packet){OP_SETQ, "a", "00000000 00000000", value.data, 0});
    packets_add(&input, (struct test_packet){.opcode = OP_GET, .key = "a"});
    struct bytes reply = reply_however_split((struct mock_options){0}, bytes_slice(&input));
    assert_int_equal(reply.length, 24 + 4 + LARGE);
    assert_memory_equal(reply.data + 24 + 4, value.data, LARGE);
    bytes_free(&value);
    bytes_free(&input);
    bytes_free(&reply);
}

static void a_large_value_with_a_bad_terminator_is_dropped(void **state)
{
    (void)state;
    struct bytes input = with_value("ms a 1\r\nx\r\nset a 0 0 50000\r\n", LARGE, "xxmg a s\r\n");
    struct bytes reply = with_value("HD\r\nCLIENT_ERROR bad data chunk\r\nHD s1\r\n", 0, "");
    assert_replies((struct mock_options){0}, &input, &reply);
}

static void a_value_above_the_limit_is_refused_before_it_arrives(void **state)
{
    struct mock_client *client = *state;
    expect(client, "ms a 1\r\nx\r\nms a 2000000 q\r\n",
           "HD\r\nSERVER_ERROR object too large for cache\r\n");
    struct bytes rest = with_value("", 2000000, "\r\nmg a\r\n");
    expect(client, rest.data, "EN\r\n");
    bytes_free(&rest);
}

/* Stores a small "a", then offers a large one and its first 100 bytes. Returns what is to come. */
static struct slice offer(struct mock_client *client, struct bytes *request)
{
    client->uploads_wait = true;
    expect(client, "ms a 1\r\nx\r\n", "HD\r\n");
    *request = with_value("set a 0 0 50000\r\n", LARGE, "\r\n");
    struct slice rest = bytes_slice(request);
    expect_bytes(client, slice_take(&rest, strlen("set a 0 0 50000\r\n") + 100), SLICE(""));
    assert_int_equal(client->stop, SESSION_WANTS_UPLOAD);
    assert_int_equal(session_upload_size(&client->session), LARGE);
    assert_int_equal(session_upload_missing(&client->session), rest.length);
    return rest;
}

static void admit(struct mock_client *client)
{
    session_upload_admit(&client->session);
    expect(client, "", "");
    assert_int_equal(client->session.state, SESSION_UPLOADING);
    assert_int_equal(client->unconsumed.length, 0);
    session_upload_park(&client->session, &client->server->context);
    assert_true(cache_parked_bytes(client->server->cache) >= LARGE);
}

static void an_upload_may_be_read_straight_into_its_draft(void **state)
{
    struct mock_client *client = *state;
    struct protocol_context *context = &client->server->context;
    struct bytes request;
    struct slice rest = offer(client, &request);
    admit(client);
    for (struct iovec span; session_upload_spans(&client->session, context, &span, 1) > 0;) {
        size_t length = MIN(span.iov_len, 1000);
        memcpy(span.iov_base, slice_take(&rest, length).data, length);
        session_upload_advance(&client->session, context, length);
        assert_int_equal(session_upload_missing(&client->session), rest.length);
    }
    expect(client, "\r", "");
    expect(client, "\n", "STORED\r\n");
    expect_large_item(client);
    bytes_free(&request);
}

static void an_offer_lapses_when_the_whole_value_has_come(void **state)
{
    struct mock_client *client = *state;
    struct bytes request;
    struct slice rest = offer(client, &request);
    session_upload_admit(&client->session);
    expect_bytes(client, rest, SLICE("STORED\r\n"));
    expect_large_item(client);
    bytes_free(&request);

    offer(client, &request); /* and its admission does not carry over to the next */
    bytes_free(&request);
}

static void an_aborted_upload_is_reported_and_skipped(void **state)
{
    struct mock_client *client = *state;
    for (int admitted = 0; admitted <= 1; admitted++) {
        struct bytes request;
        struct slice rest = offer(client, &request);
        if (admitted)
            admit(client);
        session_upload_abort(&client->session, &client->server->context);
        assert_int_equal(cache_parked_bytes(client->server->cache), 0);
        expect(client, "", OUT_OF_MEMORY);
        expect_bytes(client, rest, SLICE(""));
        expect(client, "mg a\r\n", "EN\r\n");
        bytes_free(&request);
    }
}

static void closing_frees_the_draft(void **state)
{
    struct mock_client *client = *state;
    struct bytes request;
    offer(client, &request);
    admit(client);
    session_close(&client->session, &client->server->context);
    assert_int_equal(cache_parked_bytes(client->server->cache), 0);
    bytes_free(&request);
}

static void a_datagram_never_starts_an_upload(void **state)
{
    struct mock_client *client = *state;
    session_init(&client->session, SESSION_NEGOTIATING, 7, true);
    expect(client, "mn\r\nset a 0 0 50000\r\nshort", "MN\r\n");
    assert_int_equal(client->session.state, SESSION_READY);
}

static void a_full_cache_that_may_not_evict_refuses_an_upload(void **state)
{
    (void)state;
    struct mock_server *server =
        mock_server_open((struct mock_options){.memory_limit = 2 * MIB, .no_eviction = true});
    struct mock_client *client = mock_client_open(server, SESSION_TEXT, REPLY_MEMORY_MIN);
    struct bytes value = with_value("", 800000, "\r\n");
    expect(client, "set a 0 0 800000\r\n", "");
    expect(client, value.data, "STORED\r\n");
    expect(client, "set b 0 0 800000 noreply\r\n", "");
    expect(client, value.data, "");
    expect(client, "set c 0 0 800000\r\n", OUT_OF_MEMORY);
    expect(client, value.data, "");
    expect(client, "mg a s\r\n", "HD s800000\r\n");
    bytes_free(&value);
    mock_client_close(client);
    mock_server_close(server);
}

/* ---- Loans ---- */

/* Runs `request` once with a large "a" stored, and leaves the reply unsent. */
static enum session_stop run_unsent(struct mock_client *client, const char *request)
{
    struct bytes set = with_value("set a 0 0 50000\r\n", LARGE, "\r\n");
    expect(client, set.data, "STORED\r\n");
    bytes_free(&set);
    struct slice input = slice_of(request);
    return session_run(&client->session, &client->server->context, &input, &client->reply);
}

/* As a socket would that takes at most `limit` bytes from at most three spans. */
static void send_some(struct reply *reply, struct cache_worker *worker, size_t limit,
                      struct bytes *out)
{
    struct iovec spans[3];
    size_t count = reply_spans(reply, worker, spans, ARRAY_LENGTH(spans));
    size_t sent = 0;
    for (size_t i = 0; i < count; i++) {
        size_t length = MIN(spans[i].iov_len, limit - sent);
        bytes_add(out, (struct slice){spans[i].iov_base, length});
        sent += length;
    }
    assert_true(sent > 0);
    reply_advance(reply, worker, sent);
}

static void a_reply_can_be_detached_at_any_point(void **state)
{
    struct mock_client *client = *state;
    struct cache_worker *worker = client->server->context.worker;
    struct bytes once = with_value("VA 50000\r\n", LARGE, "\r\n");
    struct bytes expected = {0};
    bytes_repeat(&expected, once.data, 2);

    const size_t cuts[] = {0, 3, 10, 11, LARGE + 9, LARGE + 10, LARGE + 22, 2 * LARGE + 23};
    for (size_t i = 0; i < ARRAY_LENGTH(cuts); i++) {
        struct bytes sent = {0};
        run_unsent(client, "mg a v\r\nmg a v\r\n");
        while (sent.length < cuts[i])
            send_some(&client->reply, worker, cuts[i] - sent.length, &sent);

        void *memory = malloc(reply_detached_size(&client->reply));
        struct reply *rest = reply_detach(&client->reply, worker, memory);
        assert_int_equal(reply_unsent(rest), expected.length - cuts[i]);
        assert_int_equal(cache_parked_bytes(client->server->cache) > 0, cuts[i] < 2 * LARGE);
        expect(client, "ms a 1\r\nx\r\n", "HD\r\n");
        while (reply_unsent(rest) > 0)
            send_some(rest, worker, 7001, &sent);
        assert_same_bytes(bytes_slice(&sent), bytes_slice(&expected));
        assert_int_equal(cache_parked_bytes(client->server->cache), 0);
        free(memory);
        bytes_free(&sent);
    }
    bytes_free(&once);
    bytes_free(&expected);
}

static void a_reply_borrows_only_so_much(void **state)
{
    struct mock_client *client = *state;
    assert_int_equal(run_unsent(client, "get a a a a a a a a a a\r\n"), SESSION_REPLY_FULL);
    assert_in_range(reply_unsent(&client->reply), REPLY_LENT_MAX, REPLY_LENT_MAX + LARGE);
}

static void a_reply_has_only_so_many_loans(void **state)
{
    (void)state;
    struct bytes input = with_value("ms a 5000 q\r\n", 5000, "\r\n");
    struct bytes once = with_value("VA 5000\r\n", 5000, "\r\n");
    struct bytes reply = {0};
    bytes_repeat(&input, "mg a v\r\n", REPLY_LOANS_MAX + 5);
    bytes_repeat(&reply, once.data, REPLY_LOANS_MAX + 5);
    assert_replies((struct mock_options){0}, &input, &reply);
    bytes_free(&once);
}

static void more_replies_may_wait_on_an_item_than_its_count_can_hold(void **state)
{
    struct mock_client *client = *state;
    struct protocol_context *context = &client->server->context;
    struct bytes set = with_value("ms a 5000 E9\r\n", 5000, "\r\n");
    struct bytes once = with_value("VA 5000 c9\r\n", 5000, "\r\n");
    struct bytes gets = {0};
    bytes_repeat(&gets, "mg a v c\r\n", REPLY_LOANS_MAX);
    expect(client, set.data, "HD\r\n");

    struct reply *waiting[70000 / REPLY_LOANS_MAX];
    for (size_t i = 0; i < ARRAY_LENGTH(waiting); i++) {
        struct slice input = bytes_slice(&gets);
        session_run(&client->session, context, &input, &client->reply);
        assert_int_equal(client->reply.loan_count, REPLY_LOANS_MAX);
        void *memory = malloc(reply_detached_size(&client->reply));
        waiting[i] = reply_detach(&client->reply, context->worker, memory);
    }
    /* Were the pieces freed too soon, this would overwrite them. */
    expect(client, "md a\r\n", "HD\r\n");
    memset(set.data + set.length - 5002, '!', 5000);
    expect(client, set.data, "HD\r\n");

    for (size_t i = 0; i < ARRAY_LENGTH(waiting); i++) {
        for (unsigned get = 0; get < REPLY_LOANS_MAX; get++) {
            size_t length = reply_read(waiting[i], context->worker, set.data, once.length);
            assert_true(slice_equal((struct slice){set.data, length}, bytes_slice(&once)));
        }
        free(waiting[i]);
    }
    bytes_free(&set);
    bytes_free(&once);
    bytes_free(&gets);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_large_value_is_stored_however_it_arrives),
        cmocka_unit_test(a_large_binary_value_is_stored_however_it_arrives),
        cmocka_unit_test(a_large_value_with_a_bad_terminator_is_dropped),
        client_test(a_value_above_the_limit_is_refused_before_it_arrives),
        client_test(an_upload_may_be_read_straight_into_its_draft),
        client_test(an_offer_lapses_when_the_whole_value_has_come),
        client_test(an_aborted_upload_is_reported_and_skipped),
        client_test(closing_frees_the_draft),
        client_test(a_datagram_never_starts_an_upload),
        cmocka_unit_test(a_full_cache_that_may_not_evict_refuses_an_upload),
        client_test(a_reply_can_be_detached_at_any_point),
        client_test(a_reply_borrows_only_so_much),
        cmocka_unit_test(a_reply_has_only_so_many_loans),
        client_test(more_replies_may_wait_on_an_item_than_its_count_can_hold),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
