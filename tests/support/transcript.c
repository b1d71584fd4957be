#include "support/transcript.h"

#include "base/log.h"

#define ROOMY_REPLY (256 * KIB)
#define CUTS_MAX 150
#define PACKETS_MAX 3000

void assert_same_bytes(struct slice actual, struct slice expected)
{
    if (slice_equal(actual, expected))
        return;
    size_t same = 0;
    while (same < MIN(actual.length, expected.length) && actual.data[same] == expected.data[same])
        same++;
    slice_take(&actual, same - MIN(same, 40));
    slice_take(&expected, same - MIN(same, 40));
    fail_msg("they differ at byte %zu:\n     got %s\nexpected %s", same, log_escape(actual).text,
             log_escape(expected).text);
}

static void note_closing(struct mock_client *client)
{
    if (client->stop == SESSION_WANTS_CLOSE)
        bytes_add(&client->received, SLICE("<closed>"));
}

void expect_bytes(struct mock_client *client, struct slice request, struct slice reply)
{
    mock_client_send(client, request);
    note_closing(client);
    if (!slice_equal(bytes_slice(&client->received), reply))
        print_error("in reply to %s\n", log_escape(request).text);
    assert_same_bytes(bytes_slice(&client->received), reply);
    client->received.length = 0;
}

void expect(struct mock_client *client, const char *request, const char *reply)
{
    expect_bytes(client, slice_of(request), slice_of(reply));
}

static struct mock_client *connect_to_new_server(struct mock_options options, size_t reply_size)
{
    return mock_client_open(mock_server_open(options), SESSION_NEGOTIATING, reply_size);
}

static void close_with_server(struct mock_client *client)
{
    struct mock_server *server = client->server;
    mock_client_close(client);
    mock_server_close(server);
}

/* Sends a packet of `first` bytes, and the rest in packets of `later` bytes. */
static struct bytes replay(struct mock_options options, size_t reply_size, struct slice input,
                           size_t first, size_t later)
{
    struct mock_client *client = connect_to_new_server(options, reply_size);
    for (size_t size = first; input.length > 0; size = later)
        mock_client_send(client, slice_take(&input, MIN(size, input.length)));
    note_closing(client);
    struct bytes received = client->received;
    client->received = (struct bytes){0};
    close_with_server(client);
    return received;
}

static void assert_replay(struct mock_options options, struct slice input, size_t first,
                          size_t later, struct slice expected)
{
    struct bytes received = replay(options, REPLY_MEMORY_MIN, input, first, later);
    if (!slice_equal(bytes_slice(&received), expected))
        print_error("with a packet of %zu bytes, then packets of %zu\n", first, later);
    assert_same_bytes(bytes_slice(&received), expected);
    bytes_free(&received);
}

struct bytes reply_however_split(struct mock_options options, struct slice input)
{
    struct bytes whole = replay(options, ROOMY_REPLY, input, SIZE_MAX, SIZE_MAX);
    size_t packet = 1 + input.length / PACKETS_MAX;
    assert_replay(options, input, packet, packet, bytes_slice(&whole));
    assert_replay(options, input, SIZE_MAX, SIZE_MAX, bytes_slice(&whole));
    size_t stride = input.length <= PACKETS_MAX ? 1 : input.length / CUTS_MAX;
    for (size_t cut = 1; cut < input.length; cut += stride)
        assert_replay(options, input, cut, SIZE_MAX, bytes_slice(&whole));
    return whole;
}

void assert_replies(struct mock_options options, struct bytes *input, struct bytes *reply)
{
    struct bytes received = reply_however_split(options, bytes_slice(input));
    assert_same_bytes(bytes_slice(&received), bytes_slice(reply));
    bytes_free(&received);
    bytes_free(input);
    bytes_free(reply);
}

void check_transcript(struct mock_options options, const char *const *lines)
{
    struct mock_client *client = connect_to_new_server(options, ROOMY_REPLY);
    struct bytes requests = {0};
    struct bytes replies = {0};
    for (; *lines; lines += 2) {
        expect(client, lines[0], lines[1]);
        bytes_add(&requests, slice_of(lines[0]));
        bytes_add(&replies, slice_of(lines[1]));
    }
    close_with_server(client);
    assert_replies(options, &requests, &replies);
}

void assert_packets(struct slice responses, const char *description)
{
    struct bytes described = packets_describe(responses);
    assert_same_bytes(bytes_slice(&described), slice_of(description));
    bytes_free(&described);
}

void check_packets(struct mock_options options, const struct packet_exchange *exchanges)
{
    struct bytes requests = {0};
    struct bytes replies = {0};
    for (; exchanges->reply; exchanges++) {
        packets_add(&requests, exchanges->request);
        bytes_add(&replies, slice_of(exchanges->reply));
    }
    struct bytes received = reply_however_split(options, bytes_slice(&requests));
    assert_packets(bytes_slice(&received), bytes_slice(&replies).data);
    bytes_free(&received);
    bytes_free(&requests);
    bytes_free(&replies);
}

int client_setup(void **state)
{
    *state = connect_to_new_server((struct mock_options){0}, REPLY_MEMORY_MIN);
    return 0;
}

int client_teardown(void **state)
{
    close_with_server(*state);
    return 0;
}
