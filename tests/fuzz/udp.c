/* Each act of a script is one datagram. The datagrams of its reply must add up to the reply. */
#include "fuzz/leaks.h"
#include "fuzz/peer.h"
#include "fuzz/script.h"
#include "fuzz/targets.h"
#include "net/udp/frame.h"
#include "protocol/syntax/packet.h"
#include "support/mock_server.h"

#define DATAGRAMS_MAX 8

static void check_framing(struct slice message, uint16_t request_id)
{
    struct slice rest = message;
    uint16_t count = udp_frame_count(message);
    for (uint16_t sequence = 0; sequence < count; sequence++) {
        char header[UDP_HEADER_SIZE];
        struct slice part = udp_frame_cut(message, request_id, sequence, header);
        assert(load_be16(header) == request_id && load_be16(header + 2) == sequence);
        assert(load_be16(header + 4) == count && load_be16(header + 6) == 0);
        assert(part.length > 0 && UDP_HEADER_SIZE + part.length <= UDP_DATAGRAM_MAX);
        assert(slice_equal(part, slice_take(&rest, part.length)));
    }
    assert(rest.length == 0);
}

static void serve(struct mock_server *server, struct slice datagram)
{
    uint16_t request_id;
    struct slice payload;
    if (!udp_frame_parse(datagram, &request_id, &payload))
        return;
    assert(request_id == load_be16(datagram.data));
    assert(payload.length == datagram.length - UDP_HEADER_SIZE);

    struct peer peer = {.context = &server->context};
    peer_open(&peer, SESSION_NEGOTIATING, true);
    peer_send(&peer, payload);
    check_framing(bytes_slice(&peer.received), request_id);
    peer_close(&peer);
    bytes_free(&peer.received);
}

void fuzz_udp(struct slice input)
{
    struct mock_server *server =
        mock_server_open((struct mock_options){.memory_limit = 2 * MIB, .growth_factor = 1.25});
    struct bytes datagram = {0};
    for (unsigned count = 0; count < DATAGRAMS_MAX && input.length > 0; count++) {
        script_take_act(&input, &datagram);
        serve(server, bytes_slice(&datagram));
    }
    bytes_free(&datagram);
    require_no_leaked_reference(server->cache);
    mock_server_close(server);
}
