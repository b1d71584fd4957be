/* An address as an option gives it: HOST:PORT, with an IPv6 address in brackets. */
#pragma once

#include <netdb.h>
#include <stdbool.h>

struct host_port {
    char host[NI_MAXHOST];
    const char *port; /* its digits, in the text that was parsed */
};

bool host_port_parse(const char *text, struct host_port *address);
