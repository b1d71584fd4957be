/*
 * The protocols over a stream. A script is played to two caches, whole to one and in random packets
 * to the other. The replies must be the same, and both caches must be sound afterwards.
 *
 *     | settings | seed for the packet boundaries | script ...
 */
#include <stdio.h>
#include <stdlib.h>

#include "fuzz/leaks.h"
#include "fuzz/peer.h"
#include "fuzz/script.h"
#include "fuzz/targets.h"
#include "support/mock_server.h"

#define ACTS_MAX 8

/* The bits of the settings byte. '@' has none. */
enum {
    LOGIN = 1 << 0,
    NO_FLUSH = 1 << 1,
    SHORT_TURNS = 1 << 2,
    SCARCE = 1 << 3, /* what is evicted or aborted depends on the packets, so nothing is compared */
    NO_EVICTION = 1 << 4,
};

/* Each use starts by emptying these. They keep their memory, which ASan is slow to hand out. */
static struct bytes act, rough_replies, smooth_replies;

static struct mock_options options_of(unsigned settings, enum host_login login)
{
    return (struct mock_options){
        .memory_limit = settings & SCARCE ? MIB : 16 * MIB,
        .item_size_max = 96 * KIB,
        .growth_factor = 1.25,
        .no_eviction = settings & NO_EVICTION,
        .flush_disabled = settings & NO_FLUSH,
        .requests_per_turn = settings & SHORT_TURNS ? 3 : 0,
        .login = settings & LOGIN ? login : HOST_LOGIN_NONE,
    };
}

static void pass_time(struct mock_server *server)
{
    manual_clock_advance(&server->clock, 1500);
    cache_step_maintainer(server->context.worker);
}

static void play(struct peer *peer, struct mock_options options, enum session_protocol protocol,
                 struct slice script, struct bytes *replies)
{
    struct mock_server *server = mock_server_open(options);
    peer->context = &server->context;
    peer->received = *replies;
    peer->received.length = 0;
    peer_open(peer, protocol, false);
    for (unsigned acts = 0; acts < ACTS_MAX && script.length > 0; acts++) {
        if (acts > 0)
            pass_time(server);
        script_take_act(&script, &act);
        peer_send(peer, bytes_slice(&act));
    }
    peer_close(peer);
    require_no_leaked_reference(server->cache);
    mock_server_close(server);
    *replies = peer->received;
}

static void print_from(const char *label, struct slice reply, size_t start)
{
    slice_take(&reply, start);
    fprintf(stderr, "%s: %.*s\n", label, (int)MIN(reply.length, 200), reply.data);
}

static void compare_replies(const struct peer *smooth, const struct peer *rough)
{
    struct slice whole = bytes_slice(&smooth->received);
    struct slice split = bytes_slice(&rough->received);
    size_t shorter = MIN(whole.length, split.length);
    if (peer_gave_up(smooth) && peer_gave_up(rough))
        whole.length = split.length = shorter;
    if (slice_equal(whole, split))
        return;

    size_t same = 0;
    while (same < shorter && whole.data[same] == split.data[same])
        same++;
    fprintf(stderr, "The replies differ at byte %zu\n", same);
    print_from("sent whole", whole, same - MIN(same, 40));
    print_from("in packets", split, same - MIN(same, 40));
    abort();
}

static void fuzz_stream(struct slice input, enum session_protocol protocol, enum host_login login)
{
    if (input.length < 2)
        return;
    const unsigned char *dials = (const unsigned char *)slice_take(&input, 2).data;
    struct mock_options options = options_of(dials[0], login);

    struct peer rough = {.rough = true, .aborts_uploads = dials[0] & SCARCE, .seed = dials[1]};
    play(&rough, options, protocol, input, &rough_replies);
    if (!(dials[0] & SCARCE)) {
        struct peer smooth = {0};
        play(&smooth, options, protocol, input, &smooth_replies);
        compare_replies(&smooth, &rough);
    }
}

void fuzz_text(struct slice input)
{
    fuzz_stream(input, SESSION_TEXT, HOST_LOGIN_PASSWORD);
}

void fuzz_binary(struct slice input)
{
    fuzz_stream(input, SESSION_BINARY, HOST_LOGIN_SASL);
}
