/* Looking up the entries of -l, and merging those that name the same socket. */
#include "net/bind/plan.h"

#include <netdb.h>
#include <stdlib.h>

#include "net/bind/spec.h"

static bool covers(const struct planned_address *wide, const struct planned_address *narrow)
{
    return wide->transport == narrow->transport && address_covers(&wide->address, &narrow->address);
}

static bool serve_alike(const struct planned_address *one, const struct planned_address *other)
{
    return one->protocol == other->protocol && one->tls == other->tls &&
           (!one->tls || one->verify == other->verify);
}

/* Of two addresses that overlap, the wider stays. */
static bool add(struct listen_plan *plan, struct planned_address new, struct problem *error)
{
    size_t kept = 0;
    for (size_t i = 0; i < plan->count; i++) {
        struct planned_address *old = &plan->addresses[i];
        bool is_covered = covers(old, &new);
        if (!is_covered && !covers(&new, old)) {
            plan->addresses[kept++] = *old;
        } else if (!serve_alike(old, &new)) {
            const union address *shared = is_covered ? &new.address : &old->address;
            return problem_set_usage(error,
                                     "-l: %.*s and %.*s both take %s, with different prefixes",
                                     (int)old->entry.length, old->entry.data, (int)new.entry.length,
                                     new.entry.data, address_name(shared, new.transport).text);
        } else if (is_covered) {
            return true;
        }
    }
    struct planned_address *addresses = reallocarray(plan->addresses, kept + 1, sizeof new);
    if (!addresses)
        return problem_set(error, "cannot listen: %m");
    addresses[kept] = new;
    *plan = (struct listen_plan){addresses, kept + 1};
    return true;
}

static bool is_repeat(const struct addrinfo *first, const struct addrinfo *found)
{
    for (; first != found; first = first->ai_next)
        if (first->ai_addrlen == found->ai_addrlen &&
            memcmp(first->ai_addr, found->ai_addr, found->ai_addrlen) == 0)
            return true;
    return false;
}

static bool add_host(struct listen_plan *plan, const char *host, int port,
                     struct planned_address planned, struct problem *error)
{
    struct addrinfo hints = {.ai_flags = AI_PASSIVE, .ai_socktype = SOCK_STREAM};
    struct addrinfo *first;
    int status = getaddrinfo(*host ? host : NULL, "0", &hints, &first);
    if (status != 0)
        return problem_set(error, "-l %s: %s", host, gai_strerror(status));

    planned.has_siblings = first->ai_next != NULL;
    bool is_added = true;
    for (const struct addrinfo *found = first; found && is_added; found = found->ai_next) {
        memcpy(&planned.address, found->ai_addr, MIN(found->ai_addrlen, sizeof planned.address));
        address_set_port(&planned.address, port == NET_PORT_ANY ? 0 : (unsigned)port);
        is_added = is_repeat(first, found) || add(plan, planned, error);
    }
    freeaddrinfo(first);
    return is_added;
}

static bool add_entries(struct listen_plan *plan, enum net_transport transport, int default_port,
                        const struct net_config *config, struct problem *error)
{
    if (default_port == NET_PORT_OFF)
        return true;
    struct slice list = slice_of(config->listen ? config->listen : "*");
    for (struct slice entry; (entry = listen_spec_next(&list)).length > 0;) {
        struct listen_spec spec;
        if (!listen_spec_parse(entry, config, &spec, error))
            return false;
        if (transport == NET_UDP && spec.tls && spec.verify >= NET_TLS_VERIFY_REQUIRE)
            return problem_set_usage(error, "-U: UDP would get round the client certificates");
        struct planned_address planned = {
            .transport = transport,
            .protocol = spec.protocol,
            .tls = spec.tls && transport == NET_TCP,
            .verify = spec.verify,
            .entry = entry,
        };
        int port = spec.port == NET_PORT_OFF ? default_port : spec.port;
        if (!add_host(plan, spec.host, port, planned, error))
            return false;
    }
    return true;
}

bool listen_plan_make(struct listen_plan *plan, const struct net_config *config,
                      struct problem *error)
{
    return add_entries(plan, NET_TCP, config->tcp_port, config, error) &&
           add_entries(plan, NET_UDP, config->udp_port, config, error) &&
           (plan->count > 0 ||
            problem_set_usage(error, "nothing to listen on: see -p, -U, -l and -s"));
}

void listen_plan_free(struct listen_plan *plan)
{
    free(plan->addresses);
}
