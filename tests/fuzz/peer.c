#include "fuzz/peer.h"

#include "base/sanitizers.h"
#include "fuzz/blocks.h"

#define RECEIVED_MAX (512 * KIB)
#define SPANS 4

/* Filled as by ASan's malloc(), so that a byte that was never written shows in a reply. */
static void *dirty_block(size_t size)
{
    return memset(block_new(size), 0xbe, MIN(size, 4 * KIB));
}

static size_t reply_memory_size(const struct peer *peer)
{
    return peer->rough ? REPLY_MEMORY_MIN : 4 * REPLY_MEMORY_MIN;
}

void peer_open(struct peer *peer, enum session_protocol protocol, bool datagram)
{
    size_t size = reply_memory_size(peer);
    peer->reply_memory = dirty_block(size);
    reply_init(&peer->reply, peer->reply_memory, size);
    peer->unconsumed = SLICE("");
    session_init(&peer->session, protocol, 7, datagram);
}

void peer_close(struct peer *peer)
{
    session_close(&peer->session, peer->context);
    block_free(peer->input_memory, peer->input_size);
    block_free(peer->reply_memory, reply_memory_size(peer));
}

bool peer_gave_up(const struct peer *peer)
{
    return peer->received.length > RECEIVED_MAX;
}

/* ---- Replies ---- */

static void receive_part(struct peer *peer, struct reply *reply)
{
    struct cache_worker *worker = peer->context->worker;
    struct iovec spans[SPANS];
    size_t count = reply_spans(reply, worker, spans, SPANS);
    size_t wanted = peer->rough ? random_size(&peer->seed, 17) : SIZE_MAX;
    size_t taken = 0;
    for (size_t i = 0; i < count; i++) {
        struct slice span = {spans[i].iov_base, MIN(spans[i].iov_len, wanted - taken)};
        bytes_add(&peer->received, span);
        taken += span.length;
    }
    assert(taken > 0);
    reply_advance(reply, worker, taken);
}

static void receive(struct peer *peer)
{
    struct reply *reply = &peer->reply;
    if (reply_unsent(reply) > 0)
        receive_part(peer, reply);
    if (reply_unsent(reply) == 0)
        return;

    size_t size = reply_detached_size(reply);
    void *memory = dirty_block(size);
    struct reply *rest = reply_detach(reply, peer->context->worker, memory);
    while (reply_unsent(rest) > 0)
        receive_part(peer, rest);
    block_free(memory, size);
}

/* ---- Requests ---- */

/* The input is in a block of exactly its size, so that a sanitizer sees any read beyond it. */
static void move_input(struct peer *peer, struct slice more)
{
    size_t length = peer->unconsumed.length + more.length;
    char *block = length > 0 ? block_new(length) : NULL;
    if (block)
        copy_bytes(copy_bytes(block, peer->unconsumed), more);
    block_free(peer->input_memory, peer->input_size);
    peer->input_memory = block;
    peer->input_size = length;
    peer->unconsumed = (struct slice){block ? block : "", length};
}

static enum session_stop run_once(struct peer *peer)
{
    struct slice *input = &peer->unconsumed;
    const char *start = input->data;
    enum session_stop stop = session_run(&peer->session, peer->context, input, &peer->reply);
    /* No pointer into the input may be kept. Moving a long one on each turn would be quadratic. */
    if (input->length < SESSION_INPUT_MAX)
        move_input(peer, SLICE(""));
    else
        poison(start, (size_t)(input->data - start));

    assert(stop != SESSION_REPLY_FULL || reply_unsent(&peer->reply) > 0);
    assert(stop != SESSION_NEEDS_INPUT || input->length < SESSION_INPUT_MAX ||
           peer->session.datagram);
    receive(peer);
    return stop;
}

static bool aborts_now(struct peer *peer)
{
    return peer->aborts_uploads && random_below(&peer->seed, 4) == 0;
}

static void run_until_it_waits(struct peer *peer)
{
    struct session *session = &peer->session;
    while (!peer_gave_up(peer)) {
        enum session_stop stop = run_once(peer);
        if (stop == SESSION_REPLY_FULL || stop == SESSION_YIELDED)
            continue;
        if (session->datagram)
            return;
        if ((stop == SESSION_WANTS_UPLOAD || session->state == SESSION_UPLOADING) &&
            aborts_now(peer))
            session_upload_abort(session, peer->context);
        else if (stop == SESSION_WANTS_UPLOAD)
            session_upload_admit(session);
        else
            return;
    }
}

static void upload_directly(struct peer *peer, struct slice *packet)
{
    struct protocol_context *context = peer->context;
    struct iovec spans[SPANS];
    size_t count = session_upload_spans(&peer->session, context, spans, SPANS);
    size_t before = packet->length;
    for (size_t i = 0; i < count; i++)
        copy_bytes(spans[i].iov_base, slice_take(packet, MIN(spans[i].iov_len, packet->length)));
    session_upload_advance(&peer->session, context, before - packet->length);
}

void peer_send(struct peer *peer, struct slice act)
{
    unsigned packet_bits = act.length < KIB ? 6 : 15;
    while (act.length > 0 && !peer_gave_up(peer)) {
        size_t length = peer->rough ? random_size(&peer->seed, packet_bits) : act.length;
        struct slice packet = slice_take(&act, MIN(length, act.length));
        if (peer->rough && peer->session.state == SESSION_UPLOADING &&
            peer->unconsumed.length == 0 && random_below(&peer->seed, 2))
            upload_directly(peer, &packet);
        move_input(peer, packet);
        run_until_it_waits(peer);
        if (peer->rough)
            session_upload_park(&peer->session, peer->context);
    }
}
