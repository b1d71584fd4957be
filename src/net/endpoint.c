#include "net/endpoint.h"

#include <errno.h>
#include <limits.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "net/error.h"
#include "net/listen_spec.h"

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

static bool bind_address(struct endpoints *endpoints, const struct endpoint *wanted,
                         const struct net_config *config)
{
    struct endpoint *endpoint = add(endpoints, *wanted);
    if (!endpoint)
        return false;
    int descriptor = endpoint->descriptor;
    socklen_t length = address_length(&endpoint->address);
    if (set_options(endpoint, config) && bind(descriptor, &endpoint->address.any, length) == 0 &&
        (endpoint->transport == NET_UDP || listen(descriptor, config->backlog) == 0) &&
        getsockname(descriptor, &endpoint->address.any, &length) == 0) {
        endpoint->name = address_name(&endpoint->address, endpoint->transport);
        return true;
    }
    int reason = errno;
    close(descriptor);
    endpoints->count--;
    errno = reason;
    return false;
}

static bool is_repeat(const struct addrinfo *first, const struct addrinfo *found)
{
    for (; first != found; first = first->ai_next)
        if (first->ai_addrlen == found->ai_addrlen &&
            memcmp(first->ai_addr, found->ai_addr, found->ai_addrlen) == 0)
            return true;
    return false;
}

/* Binds every address of a host that this machine has. One is enough: IPv6 may be off. */
static bool bind_host(struct endpoints *endpoints, const char *host, struct endpoint wanted,
                      int port, const struct net_config *config, struct net_error *error)
{
    struct addrinfo hints = {.ai_flags = AI_PASSIVE, .ai_socktype = SOCK_STREAM};
    struct addrinfo *first;
    int status = getaddrinfo(*host ? host : NULL, "0", &hints, &first);
    if (status != 0)
        return net_failure(error, "-l %s: %s", host, gai_strerror(status));

    bool bound = false;
    for (const struct addrinfo *found = first; found; found = found->ai_next) {
        if (is_repeat(first, found))
            continue;
        memcpy(&wanted.address, found->ai_addr, MIN(found->ai_addrlen, sizeof wanted.address));
        address_set_port(&wanted.address, port == NET_PORT_ANY ? 0 : (unsigned)port);
        struct address_text name = address_name(&wanted.address, wanted.transport);
        if (bind_address(endpoints, &wanted, config)) {
            bound = true;
            continue;
        }
        bool is_absent = errno == EAFNOSUPPORT || errno == EADDRNOTAVAIL;
        net_failure(error, "cannot listen on %s: %m", name.text);
        if (!is_absent) {
            bound = false;
            break;
        }
    }
    freeaddrinfo(first);
    return bound;
}

static bool bind_list(struct endpoints *endpoints, enum net_transport transport, int default_port,
                      const struct net_config *config, struct net_error *error)
{
    if (default_port == NET_PORT_OFF)
        return true;
    struct slice list = slice_of(config->listen ? config->listen : "*");
    for (struct slice entry; (entry = listen_spec_next(&list)).length > 0;) {
        struct listen_spec spec;
        if (!listen_spec_parse(entry, config, &spec, error))
            return false;
        if (transport == NET_UDP && spec.tls && spec.verify >= NET_TLS_VERIFY_REQUIRE)
            return net_bad_setting(error, "-U: UDP would get round the client certificates");
        struct endpoint wanted = {
            .transport = transport,
            .protocol = session_protocol_of(spec.protocol),
            .tls = spec.tls && transport == NET_TCP,
            .verify = spec.verify,
        };
        int port = spec.port == NET_PORT_OFF ? default_port : spec.port;
        if (!bind_host(endpoints, spec.host, wanted, port, config, error))
            return false;
    }
    return true;
}

/* The file appears whole, since scripts wait for it and then read it. */
static bool write_port_file(const struct endpoints *endpoints, const char *path,
                            struct net_error *error)
{
    char draft[PATH_MAX + sizeof ".lck"];
    snprintf(draft, sizeof draft, "%s.lck", path);
    FILE *file = fopen(draft, "we");
    if (!file)
        return net_failure(error, "cannot write the port file %s: %m", path);
    for (size_t i = 0; i < endpoints->count; i++) {
        const struct endpoint *endpoint = &endpoints->all[i];
        fprintf(file, "%s %s: %u\n", endpoint->transport == NET_UDP ? "UDP" : "TCP",
                endpoint->address.any.sa_family == AF_INET6 ? "INET6" : "INET",
                address_port(&endpoint->address));
    }
    if (fclose(file) == 0 && rename(draft, path) == 0)
        return true;
    net_failure(error, "cannot write the port file %s: %m", path);
    unlink(draft);
    return false;
}

/* ---- Unix sockets ---- */

static bool bind_unix(struct endpoints *endpoints, const struct net_config *config,
                      struct net_error *error)
{
    const char *path = config->unix_path;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (*path == '\0' || strlen(path) >= sizeof address.sun_path)
        return net_bad_setting(error, "-s: expected a path of 1 to %zu bytes",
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
        return net_failure(error, "cannot listen on %s: %m", path);

    struct stat file;
    if (lstat(path, &file) == 0) {
        if (!S_ISSOCK(file.st_mode))
            return net_failure(error, "cannot listen on %s: it exists and is not a socket", path);
        unlink(path);
    }

    /* A chmod() afterwards would leave a moment in which anyone might connect. */
    mode_t old_mask = umask(~config->unix_mode & 0777);
    int status = bind(endpoint->descriptor, (const struct sockaddr *)&address, sizeof address);
    umask(old_mask);
    if (status != 0 || lstat(path, &file) != 0)
        return net_failure(error, "cannot listen on %s: %m", path);
    endpoints->unix_path = path;
    endpoints->unix_device = file.st_dev;
    endpoints->unix_inode = file.st_ino;
    return listen(endpoint->descriptor, config->backlog) == 0 ||
           net_failure(error, "cannot listen on %s: %m", path);
}

/* ---- All of them ---- */

bool endpoints_open(struct endpoints *endpoints, const struct net_config *config,
                    struct net_error *error)
{
    if (config->unix_path)
        return bind_unix(endpoints, config, error);
    if (!bind_list(endpoints, NET_TCP, config->tcp_port, config, error) ||
        !bind_list(endpoints, NET_UDP, config->udp_port, config, error))
        return false;
    if (endpoints->count == 0)
        return net_bad_setting(error, "nothing to listen on: see -p, -U, -l and -s");
    return !config->port_file || write_port_file(endpoints, config->port_file, error);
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
