/* A kernel without IPv6. IPV6=absent leaves it out, and anything else only disables it. */
#undef _GNU_SOURCE /* under which bind() takes a union */
#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool is_absent(void)
{
    const char *how = getenv("IPV6");
    return how && strcmp(how, "absent") == 0;
}

int socket(int domain, int type, int protocol)
{
    if (domain != AF_INET6 || !is_absent())
        return (int)syscall(SYS_socket, domain, type, protocol);
    errno = EAFNOSUPPORT;
    return -1;
}

int bind(int fd, const struct sockaddr *addr, socklen_t len)
{
    if (addr->sa_family != AF_INET6)
        return (int)syscall(SYS_bind, fd, addr, len);
    errno = EADDRNOTAVAIL;
    return -1;
}
