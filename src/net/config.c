/* The network layer's default settings. */
#include "net/config.h"

#include "base/compiler.h"

struct net_config net_config_default(void)
{
    return (struct net_config){
        .tcp_port = 11211,
        .udp_port = NET_PORT_OFF,
        .unix_mode = 0700,
        .backlog = 1024,
        .protocol = NET_PROTOCOL_NEGOTIATING,
        .tls.key_format = NET_TLS_KEY_PEM,
        .tls.min_version = NET_TLS_1_2,
        .tls.write_buffer_size = 16 * KIB,
        .workers = 4,
        .max_connections = 1024,
        .maxconns_fast = true,
        .io_uring = true,
    };
}
