/* Turning what a connection's TLS stream holds into its claim on the quota. */
#include "net/tls_admission.h"

#include "base/log.h"

static bool claim(struct connection *connection, struct tls_claim wanted)
{
    struct worker *worker = connection->worker;
    return quota_claim_tls(&worker->net->quota, worker->context->worker, &connection->tls_claim,
                           wanted);
}

bool tls_admit(struct connection *connection)
{
    struct worker *worker = connection->worker;
    if (!claim(connection, (struct tls_claim){.handshakes = 1, .reserved = QUOTA_TLS_ORDINARY})) {
        if (!connection->starved_ms)
            connection->starved_ms = worker->now_ms;
        return false;
    }
    connection->transport.tls = tls_stream_open(worker->net->tls, connection->entry.descriptor,
                                                connection->entry.endpoint->verify);
    if (!connection->transport.tls) {
        counter_add(&worker->tally.malloc_fails, 1);
        connection->has_failed = true;
        return false;
    }
    connection->starved_ms = 0;
    connection->wait = WAIT_INPUT;
    connection_note_progress(connection);
    return true;
}

void tls_account(struct connection *connection)
{
    struct tls_stream *stream = connection->transport.tls;
    if (!tls_stream_take_change(stream))
        return;
    size_t memory = tls_stream_memory(stream);
    size_t ordinary = MIN(memory, QUOTA_TLS_ORDINARY);
    struct tls_claim wanted = {.excess = memory - ordinary};
    if (!tls_stream_is_established(stream)) {
        wanted.handshakes = 1;
        wanted.reserved = QUOTA_TLS_ORDINARY - ordinary;
    } else if (!connection->tls_claim.handshakes) {
        /* What it has been granted once, it need not ask for again. */
        wanted.excess = MAX(wanted.excess, connection->tls_claim.excess);
    }
    if (claim(connection, wanted))
        return;
    log_info("closing connection %d: there is no room for its %zu KiB of TLS state",
             connection->entry.descriptor, memory / KIB);
    counter_add(&connection->worker->tally.read_buf_oom, 1);
    connection->has_failed = true;
}

void tls_release(struct connection *connection)
{
    if (connection->entry.endpoint->tls)
        claim(connection, (struct tls_claim){0});
}
