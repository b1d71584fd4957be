/* Binding the planned addresses, or the Unix socket. */
#include "net/bind/endpoint.h"

#include <errno.h>
#include <limits.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/log.h"
#include "base/path.h"
#include "net/bind/plan.h"

static enum session_protocol session_protocol_of(enum net_protocol protocol)
{
    if (protocol == NET_PROTOCOL_NEGOTIATING)
        return SESSION_NEGOTIATING;
    return protocol == NET_PROTOCOL_ASCII ? SESSION_TEXT : SESSION_BINARY;
}

/* Gives `endpoint` a socket and adds it to the rest. Returns NULL, with errno set, on failure. */
static struct endpoint *add(struct endpoints *endpoints, struct endpoint endpoint)
{
    struct endpoint *all = reallocarray(endpoints->all, endpoints->count + 1, sizeof *all);
    if (!all)
        return NULL;
    endpoints->all = all;

    int type = endpoint.transport == NET_UDP ? SOCK_DGRAM : SOCK_STREAM;
    endpoint.descriptor =
        socket(endpoint.address.any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (endpoint.descriptor < 0)
        return NULL;
    all[endpoints->count] = endpoint;
    return &all[endpoints->count++];
}

/* ---- TCP and UDP ---- */

static bool set_option(const struct endpoint *endpoint, int level, int name, int value)
{
    return setsockopt(endpoint->descriptor, level, name, &value, sizeof value) == 0;
}

/* Accepted sockets inherit these, which saves system calls on each. */
static bool set_options(const struct endpoint *endpoint, const struct net_config *config)
{
    if (endpoint->address.any.sa_family == AF_INET6 &&
        !set_option(endpoint, IPPROTO_IPV6, IPV6_V6ONLY, 1))
        return false;
    if (config->socket_mark && !set_option(endpoint, SOL_SOCKET, SO_MARK, (int)config->socket_mark))
        return false;
    return endpoint->transport == NET_UDP || (set_option(endpoint, SOL_SOCKET, SO_REUSEADDR, 1) &&
                                              set_option(endpoint, SOL_SOCKET, SO_KEEPALIVE, 1) &&
                                              set_option(endpoint, IPPROTO_TCP, TCP_NODELAY, 1));
}

static bool take_address(struct endpoint *endpoint, const struct net_config *config)
{
    int descriptor = endpoint->descriptor;
    socklen_t length = address_length(&endpoint->address);
    bool is_bound = bind(descriptor, &endpoint->address.any, length) == 0;
    if (config->dry_run)
        return is_bound || errno == EADDRINUSE;
    return is_bound &&
           (endpoint->transport == NET_UDP || listen(descriptor, config->backlog) == 0) &&
           getsockname(descriptor, &endpoint->address.any, &length) == 0;
}

/* False, with errno set, on failure. */
static bool bind_address(struct endpoints *endpoints, const struct planned_address *planned,
                         const struct net_config *config)
{
    struct endpoint wanted = {
        .transport = planned->transport,
        .address = planned->address,
        .protocol = session_protocol_of(planned->protocol),
        .tls = planned->tls,
        .verify = planned->verify,
    };
    struct endpoint *endpoint = add(endpoints, wanted);
    if (!endpoint)
        return false;
    int descriptor = endpoint->descriptor;
    if (set_options(endpoint, config) && take_address(endpoint, config)) {
        endpoint->name = address_name(&endpoint->address, endpoint->transport);
        return true;
    }
    int reason = errno;
    close(descriptor);
    endpoints->count--;
    errno = reason;
    return false;
}

static bool is_absence(int reason)
{
    return reason == EAFNOSUPPORT || reason == EADDRNOTAVAIL;
}

/* Whether it is left out of the kernel or only disabled, there is no ::1. */
static bool ipv6_is_off(void)
{
    union address loopback = {.v6 = {.sin6_family = AF_INET6, .sin6_addr = IN6ADDR_LOOPBACK_INIT}};
    int probe = socket(AF_INET6, SOCK_STREAM | SOCK_CLOEXEC, 0);
    bool is_off =
        (probe < 0 || bind(probe, &loopback.any, sizeof loopback.v6) != 0) && is_absence(errno);
    if (probe >= 0)
        close(probe);
    return is_off;
}

/* Whether the server can do without an address that the machine lacks. If not, it is a mistake. */
static bool may_skip(const struct planned_address *planned, const char *name)
{
    bool is_ipv6_off = planned->address.any.sa_family == AF_INET6 && ipv6_is_off();
    if (is_ipv6_off != planned->has_siblings)
        log_warning("not listening on %s: %s", name,
                    is_ipv6_off ? "IPv6 is off" : "this machine has no such address");
    return is_ipv6_off || planned->has_siblings;
}

static bool bind_plan(struct endpoints *endpoints, const struct listen_plan *plan,
                      const struct net_config *config, struct problem *error)
{
    for (size_t i = 0; i < plan->count; i++) {
        const struct planned_address *planned = &plan->addresses[i];
        struct address_text name = address_name(&planned->address, planned->transport);
        if (bind_address(endpoints, planned, config))
            continue;
        bool is_absent = is_absence(errno);
        bool was_last_hope = endpoints->count == 0 && i + 1 == plan->count;
        problem_set(error, "cannot listen on %s: %m", name.text);
        if (!is_absent || was_last_hope || !may_skip(planned, name.text))
            return false;
    }
    return true;
}

/* The file appears whole, since scripts wait for it and then read it. */
static bool write_port_file(const struct endpoints *endpoints, const char *path,
                            struct problem *error)
{
    char draft[PATH_MAX + sizeof ".lck"];
    snprintf(draft, sizeof draft, "%s.lck", path);
    FILE *file = fopen(draft, "we");
    if (!file)
        return problem_set(error, "cannot write the port file %s: %m", path);
    for (size_t i = 0; i < endpoints->count; i++) {
        const struct endpoint *endpoint = &endpoints->all[i];
        fprintf(file, "%s %s: %u\n", endpoint->transport == NET_UDP ? "UDP" : "TCP",
                endpoint->address.any.sa_family == AF_INET6 ? "INET6" : "INET",
                address_port(&endpoint->address));
    }
    if (fclose(file) == 0 && rename(draft, path) == 0)
        return true;
    problem_set(error, "cannot write the port file %s: %m", path);
    unlink(draft);
    return false;
}

/* ---- Unix sockets ---- */

static bool bind_unix(struct endpoints *endpoints, const struct net_config *config,
                      struct problem *error)
{
    const char *path = config->unix_path;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (*path == '\0' || strlen(path) >= sizeof address.sun_path)
        return problem_set_usage(error, "-s: expected a path of 1 to %zu bytes",
                                 sizeof address.sun_path - 1);
    memcpy(address.sun_path, path, strlen(path));

    struct endpoint wanted = {
        .transport = NET_UNIX,
        .address.any.sa_family = AF_UNIX,
        .protocol = session_protocol_of(config->protocol),
    };
    snprintf(wanted.name.text, sizeof wanted.name.text, "unix:%s", address.sun_path);
    const struct endpoint *endpoint = add(endpoints, wanted);
    if (!endpoint)
        return problem_set(error, "cannot listen on %s: %m", path);

    struct stat file;
    bool exists = lstat(path, &file) == 0;
    if (exists && !S_ISSOCK(file.st_mode))
        return problem_set(error, "cannot listen on %s: it exists and is not a socket", path);
    if (config->dry_run)
        return path_is_replaceable(path) || problem_set(error, "cannot listen on %s: %m", path);
    if (exists)
        unlink(path);

    /* A chmod() afterwards would leave a moment in which anyone might connect. */
    mode_t old_mask = umask(~config->unix_mode & 0777);
    int status = bind(endpoint->descriptor, (const struct sockaddr *)&address, sizeof address);
    umask(old_mask);
    if (status != 0 || lstat(path, &file) != 0)
        return problem_set(error, "cannot listen on %s: %m", path);
    endpoints->unix_path = path;
    endpoints->unix_device = file.st_dev;
    endpoints->unix_inode = file.st_ino;
    return listen(endpoint->descriptor, config->backlog) == 0 ||
           problem_set(error, "cannot listen on %s: %m", path);
}

/* ---- All of them ---- */

bool endpoints_open(struct endpoints *endpoints, const struct net_config *config,
                    struct problem *error)
{
    if (config->unix_path)
        return bind_unix(endpoints, config, error);
    struct listen_plan plan = {0};
    bool is_bound =
        listen_plan_make(&plan, config, error) && bind_plan(endpoints, &plan, config, error);
    listen_plan_free(&plan);
    return is_bound && (!config->port_file || write_port_file(endpoints, config->port_file, error));
}

void endpoints_close(struct endpoints *endpoints)
{
    struct stat file;
    if (endpoints->unix_path && lstat(endpoints->unix_path, &file) == 0 &&
        file.st_dev == endpoints->unix_device && file.st_ino == endpoints->unix_inode)
        unlink(endpoints->unix_path);
    for (size_t i = 0; i < endpoints->count; i++)
        close(endpoints->all[i].descriptor);
    free(endpoints->all);
}

bool endpoints_are_exposed(const struct endpoints *endpoints)
{
    for (size_t i = 0; i < endpoints->count; i++) {
        const struct endpoint *endpoint = &endpoints->all[i];
        bool needs_certificate = endpoint->tls && endpoint->verify >= NET_TLS_VERIFY_REQUIRE;
        if (endpoint->transport != NET_UNIX && !address_is_loopback(&endpoint->address) &&
            !needs_certificate)
            return true;
    }
    return false;
}

bool endpoints_overlap(const struct endpoints *endpoints, const union address *address)
{
    for (size_t i = 0; i < endpoints->count; i++) {
        const struct endpoint *endpoint = &endpoints->all[i];
        if (endpoint->transport == NET_TCP && (address_covers(&endpoint->address, address) ||
                                               address_covers(address, &endpoint->address)))
            return true;
    }
    return false;
}
