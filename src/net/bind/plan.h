/* The TCP and UDP addresses that -l, -p and -U come to, with none that overlaps another. */
#pragma once

#include "base/problem.h"
#include "base/slice.h"
#include "net/address.h"

struct planned_address {
    union address address;
    enum net_transport transport;
    enum net_protocol protocol;
    bool tls;
    enum net_tls_verify verify;

    struct slice entry; /* of -l */
    bool has_siblings;  /* its entry has other addresses, and any one of them will do */
};

/* TCP comes before UDP, and each is in the order of -l. */
struct listen_plan {
    struct planned_address *addresses;
    size_t count;
};

/* Looks up host names. `plan` starts as zeros, and must be freed even if this fails. */
bool listen_plan_make(struct listen_plan *plan, const struct net_config *config,
                      struct problem *error);
void listen_plan_free(struct listen_plan *plan);
