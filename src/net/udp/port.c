/* A UDP socket, and the one request that it has in hand. */
#include "net/udp/port.h"

#include <errno.h>
#include <stdlib.h>

#include "net/udp/frame.h"

#define REQUEST_MAX (64 * KIB)
#define REPLY_MAX (8 * MIB)
#define REPLY_MODEST (64 * KIB)
#define STEPS_PER_TURN 16
#define DATAGRAMS_PER_STEP 16

_Static_assert(REPLY_MAX <= UDP_MESSAGE_MAX, "the header can count a reply's datagrams");

enum udp_phase {
    UDP_RECEIVING,
    UDP_ANSWERING,
    UDP_SENDING,
};

struct udp_port {
    enum event_source source;
    struct loop *loop;
    struct list_node in_ports;
    struct registry_entry *entry;
    uint32_t interest;
    bool is_ready;
    enum udp_phase phase;

    /* The request in hand. */
    union address peer;
    uint16_t request_id;
    struct slice input;
    struct session session;
    struct buffer gathered;
    struct slice message; /* the whole reply */
    uint16_t next_sequence;
    char datagram[REQUEST_MAX];
};

/* Each step returns whether another may follow at once. */

static bool receive_request(struct udp_port *port)
{
    struct loop *loop = port->loop;
    socklen_t peer_length = sizeof port->peer;
    ssize_t length = recvfrom(port->entry->descriptor, port->datagram, sizeof port->datagram, 0,
                              &port->peer.any, &peer_length);
    if (length < 0)
        return false;
    counter_add(&loop->tally.bytes_read, (uint64_t)length);
    store_relaxed(&port->entry->active_ms, loop->now_ms);

    struct slice datagram = {port->datagram, (size_t)length};
    if (udp_frame_parse(datagram, &port->request_id, &port->input)) {
        session_init(&port->session, port->entry->endpoint->protocol, port->entry->descriptor,
                     true);
        port->phase = UDP_ANSWERING;
    } else {
        counter_add(&loop->tally.udp_requests_dropped, 1);
    }
    return true;
}

static bool gather(struct udp_port *port, struct reply *reply)
{
    struct loop *loop = port->loop;
    struct buffer *gathered = &port->gathered;
    size_t length = reply_unsent(reply);
    if (length == 0)
        return true;
    /* A port holds one reply at a time, so a modest one need not ask. */
    size_t total = buffer_length(gathered) + length;
    enum quota_urgency urgency = total <= REPLY_MODEST ? QUOTA_FORCED : QUOTA_OPTIONAL;
    if (total > REPLY_MAX || buffer_reserve(&loop->pool, gathered, length, urgency) != BUFFER_OK) {
        reply_discard(reply, loop_cache(loop));
        return false;
    }
    buffer_commit(gathered, reply_read(reply, loop_cache(loop), buffer_end(gathered), length));
    return true;
}

static bool answer_request(struct udp_port *port, struct iovec scratch)
{
    struct loop *loop = port->loop;
    const struct net_services *services = &loop->shared->services;
    struct reply reply;
    reply_init(&reply, scratch.iov_base, scratch.iov_len);
    enum session_stop stop = session_run(&port->session, loop->protocol, &port->input, &reply);
    bool fits = gather(port, &reply);
    if (fits && (stop == SESSION_REPLY_FULL || stop == SESSION_YIELDED))
        return false;

    if (stop == SESSION_BECAME_WATCHER)
        services->watcher_close(services->owner, port->session.watcher);
    session_close(&port->session, loop->protocol);
    port->message =
        fits ? buffer_contents(&port->gathered) : SLICE("SERVER_ERROR reply too large for UDP\r\n");
    port->next_sequence = 0;
    port->phase = UDP_SENDING;
    return true;
}

/* Returns how many datagrams went, or -1 with errno set. */
static int send_datagrams(struct udp_port *port, unsigned count)
{
    char headers[DATAGRAMS_PER_STEP][UDP_HEADER_SIZE];
    struct iovec spans[DATAGRAMS_PER_STEP][2];
    struct mmsghdr datagrams[DATAGRAMS_PER_STEP];
    for (unsigned i = 0; i < count; i++) {
        uint16_t sequence = (uint16_t)(port->next_sequence + i);
        struct slice payload = udp_frame_cut(port->message, port->request_id, sequence, headers[i]);
        spans[i][0] = (struct iovec){headers[i], UDP_HEADER_SIZE};
        spans[i][1] = (struct iovec){(void *)payload.data, payload.length};
        datagrams[i].msg_hdr = (struct msghdr){
            .msg_name = &port->peer,
            .msg_namelen = address_length(&port->peer),
            .msg_iov = spans[i],
            .msg_iovlen = 2,
        };
    }
    int sent = sendmmsg(port->entry->descriptor, datagrams, count, 0);
    for (unsigned i = 0; i < count && (int)i < sent; i++)
        counter_add(&port->loop->tally.bytes_written, datagrams[i].msg_len);
    return sent;
}

static bool send_reply(struct udp_port *port)
{
    unsigned left = (unsigned)(udp_frame_count(port->message) - port->next_sequence);
    int sent = left > 0 ? send_datagrams(port, MIN(left, DATAGRAMS_PER_STEP)) : 0;
    if (sent < 0 && (errno == EAGAIN || errno == EINTR))
        return false;
    if (sent >= 0 && (unsigned)sent < left) {
        port->next_sequence = (uint16_t)(port->next_sequence + sent);
        return false;
    }
    /* Sent, or undeliverable, which a client of UDP must expect. */
    buffer_free(&port->loop->pool, &port->gathered);
    port->phase = UDP_RECEIVING;
    return true;
}

static bool step(struct udp_port *port, struct iovec scratch)
{
    if (port->phase == UDP_RECEIVING)
        return receive_request(port);
    return port->phase == UDP_ANSWERING ? answer_request(port, scratch) : send_reply(port);
}

static void take_turn(struct udp_port *port, struct iovec scratch)
{
    for (unsigned steps = 1; step(port, scratch); steps++)
        if (steps >= STEPS_PER_TURN && port->phase == UDP_RECEIVING)
            break;

    /* A socket with room is always writable, so this also asks for the next turn. */
    uint32_t interest = port->phase == UDP_RECEIVING ? EPOLLIN : EPOLLOUT;
    if (interest != port->interest &&
        loop_poll(port->loop, EPOLL_CTL_MOD, port->entry->descriptor, interest, &port->source))
        port->interest = interest;
}

void udp_note_event(struct udp_port *port)
{
    port->is_ready = true;
}

void udp_serve(struct list *ports, struct iovec scratch)
{
    LIST_EACH(node, ports) {
        struct udp_port *port = LIST_MEMBER(node, struct udp_port, in_ports);
        if (port->is_ready)
            take_turn(port, scratch);
        port->is_ready = false;
    }
}

bool udp_open(struct list *ports, struct loop *loop, struct registry_entry *entry)
{
    struct udp_port *port = calloc(1, sizeof *port);
    if (!port)
        return false;
    port->source = SOURCE_UDP;
    port->loop = loop;
    port->entry = entry;
    port->interest = EPOLLIN;
    list_append(ports, &port->in_ports);
    return loop_poll(loop, EPOLL_CTL_ADD, entry->descriptor, port->interest, &port->source);
}

void udp_close(struct list *ports)
{
    for (struct list_node *node; (node = list_take_first(ports));) {
        struct udp_port *port = LIST_MEMBER(node, struct udp_port, in_ports);
        if (port->phase == UDP_ANSWERING)
            session_close(&port->session, port->loop->protocol);
        buffer_free(&port->loop->pool, &port->gathered);
        free(port);
    }
}
