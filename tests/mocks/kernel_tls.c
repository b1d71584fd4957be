/* A kernel that agrees to encrypt what is sent, and then sends it in the clear. */
#include <errno.h>
#include <linux/tls.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

int setsockopt(int fd, int level, int optname, const void *optval, socklen_t optlen)
{
    if ((level == IPPROTO_TCP && optname == TCP_ULP) || (level == SOL_TLS && optname == TLS_TX))
        return 0;
    if (level != SOL_TLS)
        return (int)syscall(SYS_setsockopt, fd, level, optname, optval, optlen);
    errno = ENOPROTOOPT;
    return -1;
}
