#include "support/mock_client.h"

#include <stdlib.h>

struct mock_client *mock_client_open(struct mock_server *server, enum session_protocol protocol,
                                     size_t reply_size)
{
    struct mock_client *client = calloc(1, sizeof *client);
    assert(client);
    client->server = server;
    client->reply_memory = malloc(reply_size);
    assert(client->reply_memory);
    reply_init(&client->reply, client->reply_memory, reply_size);
    session_init(&client->session, protocol, 7, false);
    return client;
}

void mock_client_close(struct mock_client *client)
{
    reply_discard(&client->reply, client->server->context.worker);
    session_close(&client->session, &client->server->context);
    bytes_free(&client->unconsumed);
    bytes_free(&client->received);
    free(client->reply_memory);
    free(client);
}

static void run_once(struct mock_client *client)
{
    struct slice input = bytes_slice(&client->unconsumed);
    char *block = input.length > 0 ? malloc(input.length) : NULL;
    if (block)
        input.data = memcpy(block, input.data, input.length);
    client->stop = session_run(&client->session, &client->server->context, &input, &client->reply);
    client->unconsumed.length = 0;
    bytes_add(&client->unconsumed, input);
    free(block);

    size_t unsent = reply_unsent(&client->reply);
    assert(unsent > 0 || client->stop != SESSION_REPLY_FULL);
    assert(input.length < SESSION_INPUT_MAX || client->stop != SESSION_NEEDS_INPUT);
    char *out = bytes_grow(&client->received, unsent);
    size_t read = reply_read(&client->reply, client->server->context.worker, out, unsent);
    assert(read == unsent);
}

void mock_client_send(struct mock_client *client, struct slice packet)
{
    bytes_add(&client->unconsumed, packet);
    for (;;) {
        run_once(client);
        if (client->stop == SESSION_WANTS_UPLOAD && !client->uploads_wait)
            session_upload_admit(&client->session);
        else if (client->stop == SESSION_YIELDED)
            client->yields++;
        else if (client->stop != SESSION_REPLY_FULL)
            return;
    }
}
