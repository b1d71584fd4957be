/* IPv4 and IPv6 addresses, and their names in logs and stats. */
#pragma once

#include <netinet/in.h>

#include "net/config.h"

#define NET_ADDRESS_MAX 128

/* Of any other family, only the family is kept. */
union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

struct address_text {
    char text[NET_ADDRESS_MAX];
};

socklen_t address_length(const union address *address);
unsigned address_port(const union address *address);
void address_set_port(union address *address, unsigned port);
bool address_is_loopback(const union address *address);
/* Whether a socket bound to `wide` would also get all that is sent to `narrow`. */
bool address_covers(const union address *wide, const union address *narrow);

/* "127.0.0.1", "::1" or "unix". */
struct address_text address_host(const union address *address);
/* "tcp:127.0.0.1:11211" or "udp6:[::1]:11211". */
struct address_text address_name(const union address *address, enum net_transport transport);
