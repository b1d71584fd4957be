/* Reading and naming socket addresses of either family. */
#include "net/address.h"

#include <arpa/inet.h>
#include <stdio.h>

static bool is_v6(const union address *address)
{
    return address->any.sa_family == AF_INET6;
}

socklen_t address_length(const union address *address)
{
    return is_v6(address) ? sizeof address->v6 : sizeof address->v4;
}

unsigned address_port(const union address *address)
{
    if (address->any.sa_family == AF_UNIX)
        return 0;
    return ntohs(is_v6(address) ? address->v6.sin6_port : address->v4.sin_port);
}

void address_set_port(union address *address, unsigned port)
{
    if (is_v6(address))
        address->v6.sin6_port = htons((uint16_t)port);
    else
        address->v4.sin_port = htons((uint16_t)port);
}

bool address_is_loopback(const union address *address)
{
    if (is_v6(address))
        return IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
    return ntohl(address->v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

bool address_covers(const union address *wide, const union address *narrow)
{
    /* Port 0 asks the system for a new port each time. */
    if (wide->any.sa_family != narrow->any.sa_family || address_port(wide) == 0 ||
        address_port(wide) != address_port(narrow))
        return false;
    if (is_v6(wide))
        return IN6_IS_ADDR_UNSPECIFIED(&wide->v6.sin6_addr) ||
               (IN6_ARE_ADDR_EQUAL(&wide->v6.sin6_addr, &narrow->v6.sin6_addr) &&
                wide->v6.sin6_scope_id == narrow->v6.sin6_scope_id);
    return wide->v4.sin_addr.s_addr == htonl(INADDR_ANY) ||
           wide->v4.sin_addr.s_addr == narrow->v4.sin_addr.s_addr;
}

struct address_text address_host(const union address *address)
{
    struct address_text host = {"unix"};
    if (is_v6(address))
        inet_ntop(AF_INET6, &address->v6.sin6_addr, host.text, sizeof host.text);
    else if (address->any.sa_family == AF_INET)
        inet_ntop(AF_INET, &address->v4.sin_addr, host.text, sizeof host.text);
    return host;
}

struct address_text address_name(const union address *address, enum net_transport transport)
{
    struct address_text name;
    snprintf(name.text, sizeof name.text, is_v6(address) ? "%s6:[%.*s]:%u" : "%s:%.*s:%u",
             transport == NET_UDP ? "udp" : "tcp", INET6_ADDRSTRLEN, address_host(address).text,
             address_port(address));
    return name;
}
