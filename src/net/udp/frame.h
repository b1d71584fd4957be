/*
 * The header of memcached's datagrams: four big-endian numbers, then the same bytes as over TCP.
 *
 *     | request id | sequence number | datagrams in the message | reserved | payload ...
 *     0            2                 4                          6          8
 */
#pragma once

#include <stdint.h>

#include "base/slice.h"

#define UDP_HEADER_SIZE 8
/* Of a reply. It fits an Ethernet frame. */
#define UDP_DATAGRAM_MAX 1400
#define UDP_PAYLOAD_MAX (UDP_DATAGRAM_MAX - UDP_HEADER_SIZE)
#define UDP_MESSAGE_MAX ((size_t)UINT16_MAX * UDP_PAYLOAD_MAX)

/* False unless the datagram is a whole request. */
bool udp_frame_parse(struct slice datagram, uint16_t *request_id, struct slice *payload);

/* How many datagrams carry a message of at most UDP_MESSAGE_MAX bytes. */
uint16_t udp_frame_count(struct slice message);

/* Writes the header of one of those datagrams, and returns its part of the message. */
struct slice udp_frame_cut(struct slice message, uint16_t request_id, uint16_t sequence,
                           char header[UDP_HEADER_SIZE]);
