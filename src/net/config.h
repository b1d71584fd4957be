/* What the network layer is told: its settings, and the services that it calls on. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NET_PORT_OFF 0
#define NET_PORT_ANY (-1) /* the system chooses: see `port_file` */

enum net_protocol {
    NET_PROTOCOL_NEGOTIATING,
    NET_PROTOCOL_ASCII,
    NET_PROTOCOL_BINARY,
};

/* These three are numbered as their options are. */
enum net_tls_verify {
    NET_TLS_VERIFY_NONE,
    NET_TLS_VERIFY_REQUEST,
    NET_TLS_VERIFY_REQUIRE,
    NET_TLS_VERIFY_ONCE,
};

enum net_tls_key_format {
    NET_TLS_KEY_PEM = 1,
    NET_TLS_KEY_DER,
    NET_TLS_KEY_ENGINE,
};

enum net_tls_version {
    NET_TLS_1_0,
    NET_TLS_1_1,
    NET_TLS_1_2,
    NET_TLS_1_3,
};

struct net_tls_config {
    bool enabled;
    const char *chain_cert;
    const char *key;     /* NULL if it is in `chain_cert` */
    const char *ca_cert; /* or NULL */
    const char *ciphers; /* or NULL */
    enum net_tls_key_format key_format;
    enum net_tls_verify verify_mode;
    enum net_tls_version min_version;
    size_t write_buffer_size; /* bytes */
    bool session_cache;
    bool kernel_tls;
};

struct net_config {
    const char *listen; /* every -l, joined by commas; NULL for all addresses */
    int tcp_port;       /* for the addresses that name none */
    int udp_port;
    const char *unix_path; /* if set, the only socket */
    unsigned unix_mode;
    const char *port_file; /* if set, is given a line such as "TCP INET: 11211" for each socket */
    bool dry_run; /* only try the addresses, which may be in use; net_start() may not follow */
    int backlog;
    uint32_t socket_mark; /* SO_MARK of the listening sockets; 0 for none */
    enum net_protocol protocol;
    struct net_tls_config tls;

    unsigned workers;
    unsigned napi_ids; /* if not 0, connections from one receive queue share a worker */
    unsigned max_connections;
    bool maxconns_fast;    /* past the limit, refuse clients rather than leave them waiting */
    unsigned idle_timeout; /* seconds; 0 for none */
    bool io_uring;         /* use it if the system has it */
    size_t buffer_limit;   /* bytes; lowers the buffers' share of memory; 0 for no effect */
};

/* memcached's defaults. */
struct net_config net_config_default(void);

enum net_transport {
    NET_TCP,
    NET_UDP,
    NET_UNIX,
};

enum net_event_kind {
    NET_EVENT_OPENED,
    NET_EVENT_CLOSED,
    NET_EVENT_FAILED, /* closed for an error, or to take back its memory */
    NET_EVENT_IDLED,  /* closed by `idle_timeout` */
};

struct net_event {
    enum net_event_kind kind;
    enum net_transport transport;
    int descriptor;
    const char *peer_host; /* numeric; "unix" for a Unix socket */
    unsigned peer_port;
};

struct cache;
struct protocol_context;

/* Workers call these, never with a cache lock held. Each function is required. */
struct net_services {
    struct cache *cache;
    /* One for each worker, which alone uses it from net_start() to net_stop(). */
    struct protocol_context *const *contexts;

    void *owner;
    void (*connection_event)(void *owner, const struct net_event *event);

    /*
     * A session that becomes a watcher names an object of the owner's. Whenever its socket has
     * room, and after net_wake_watchers(), the worker takes bytes from it until it returns 0.
     */
    size_t (*watcher_read)(void *owner, void *watcher, char *out, size_t capacity);
    void (*watcher_close)(void *owner, void *watcher);
};
