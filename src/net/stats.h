/* The network layer's counters, each declared once, and snapshots of them and of its sockets. */
#pragma once

#include "base/counter.h"
#include "net/address.h"

/* Counted per thread. memcached has these names too. */
#define NET_STANDARD_COUNTERS(X)                                                 \
    X(total_connections, "Connections accepted")                                 \
    X(rejected_connections, "Connections refused at the limit")                  \
    X(listen_disabled_num, "Times that accepting connections was paused")        \
    X(time_in_listen_disabled_us, "Microseconds for which accepting was paused") \
    X(bytes_read, "Bytes received from clients")                                 \
    X(bytes_written, "Bytes sent to clients")                                    \
    X(conn_yields, "Times that a connection with work left gave way to others")  \
    X(idle_kicks, "Connections closed by idle_timeout")                          \
    X(read_buf_oom, "Connections closed for want of room for their requests")    \
    X(response_obj_oom, "Connections closed for want of room for their replies") \
    X(malloc_fails, "Allocations that the system refused")                       \
    X(ssl_handshake_errors, "TLS handshakes that failed")                        \
    X(ssl_new_sessions, "TLS handshakes that resumed no session")                \
    X(unexpected_napi_ids, "Times that more receive queues were seen than -N")   \
    X(round_robin_fallback, "Connections with no receive queue to be grouped by")

#define NET_OWN_COUNTERS(X)                                                          \
    X(connections_migrated, "Connections moved to a less busy worker")               \
    X(stalled_connections_closed, "Stalled connections closed to free their memory") \
    X(uploads_delayed, "Large values that had to wait for memory")                   \
    X(uploads_aborted, "Stalled large values dropped to free their memory")          \
    X(udp_requests_dropped, "Datagrams that were not a whole request")               \
    X(worker_wakeups, "Rounds of the workers' loops")

/* Reported only with a flash tier. */
#define NET_FLASH_COUNTERS(X)                                               \
    X(get_extstore, "Reads from flash")                                     \
    X(get_aborted_extstore, "Reads from flash whose client left meanwhile") \
    X(flash_waits, "Times that a connection waited for values to leave memory")

#define NET_COUNTERS(X) NET_STANDARD_COUNTERS(X) NET_OWN_COUNTERS(X) NET_FLASH_COUNTERS(X)

/* One thread's part of them. */
struct net_tally {
#define X(name, help) counter name;
    NET_COUNTERS(X)
#undef X
};

struct net_counters {
#define X(name, help) uint64_t name;
    NET_COUNTERS(X)
#undef X
};

struct net_stats {
    struct net_counters counters;
    uint64_t connections; /* clients, watchers included */
    uint64_t listeners;   /* TCP, UDP and Unix sockets */
    bool accepting;
    uint64_t buffers;      /* that hold a connection's leftovers */
    uint64_t buffer_bytes; /* in those buffers */
    uint64_t seconds_since_certificate_refresh;
};

/* One entry of `stats conns`, in its words. */
struct net_socket_info {
    int descriptor;
    char address[NET_ADDRESS_MAX];        /* "tcp:127.0.0.1:40312" */
    char listen_address[NET_ADDRESS_MAX]; /* empty for a listener */
    const char *state;                    /* "conn_waiting"; lasts for ever */
    uint64_t idle_seconds;
};
