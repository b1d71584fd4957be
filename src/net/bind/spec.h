/*
 * The syntax of -l: entries separated by commas or semicolons.
 *
 *     [notls: | btls: | mtls:] [proto[ascii|binary|negotiating]:] [tag[name]:] host [:port]
 *
 * The prefixes come in any order. An IPv6 host needs brackets if a port follows. `*` is every host.
 */
#pragma once

#include "base/problem.h"
#include "base/slice.h"
#include "net/config.h"

struct listen_spec {
    char host[256]; /* empty for every address */
    int port;       /* NET_PORT_OFF if the entry names none */
    enum net_protocol protocol;
    bool tls;
    enum net_tls_verify verify;
};

/* Removes the first entry from `list`. It is empty if there are no more. */
struct slice listen_spec_next(struct slice *list);

/* What the entry leaves unsaid comes from `config`. */
bool listen_spec_parse(struct slice entry, const struct net_config *config,
                       struct listen_spec *spec, struct problem *error);
