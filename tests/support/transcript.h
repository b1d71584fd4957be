/* cmocka assertions about what a session replies. "<closed>" stands for the end of a session. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "support/mock_client.h"
#include "support/packets.h"

/* Fails with the place where the two part. */
void assert_same_bytes(struct slice actual, struct slice expected);

/* Sends one packet, and checks and forgets everything that has been received. */
void expect_bytes(struct mock_client *client, struct slice request, struct slice reply);
void expect(struct mock_client *client, const char *request, const char *reply);

/*
 * What a new server replies to `input`. Fails unless the reply is the same with the least room for
 * it, when the input comes byte by byte, and when it is cut in two at any place. For a long input,
 * packets are larger and places are sampled. The caller frees the result.
 */
struct bytes reply_however_split(struct mock_options options, struct slice input);
/* Checks that reply, and frees both `input` and `reply`. */
void assert_replies(struct mock_options options, struct bytes *input, struct bytes *reply);

/* Requests and their replies, in turn: checked one at a time, and then as one pipeline. */
#define TRANSCRIPT_WITH(options, ...) check_transcript(options, (const char *[]){__VA_ARGS__, NULL})
#define TRANSCRIPT(...) TRANSCRIPT_WITH((struct mock_options){0}, __VA_ARGS__)
void check_transcript(struct mock_options options, const char *const *lines);

/* The same for binary requests. Each reply is as packets_describe() puts it. */
struct packet_exchange {
    struct test_packet request;
    const char *reply;
};

#define PACKETS_WITH(options, ...) \
    check_packets(options, (struct packet_exchange[]){__VA_ARGS__, {.reply = NULL}})
#define PACKETS(...) PACKETS_WITH((struct mock_options){0}, __VA_ARGS__)
void check_packets(struct mock_options options, const struct packet_exchange *exchanges);
void assert_packets(struct slice responses, const char *description);

/* A fixture whose state is a mock client of a default server. */
int client_setup(void **state);
int client_teardown(void **state);
#define client_test(test) cmocka_unit_test_setup_teardown(test, client_setup, client_teardown)
