/* The protocol of sd_notify(3): a datagram of NAME=VALUE lines, to the socket in NOTIFY_SOCKET. */
#include "server/process/notifier.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>
#include <unistd.h>

#include "base/log.h"

void notifier_open(struct notifier *notifier)
{
    *notifier = (struct notifier){.socket = -1, .address.sun_family = AF_UNIX};
    const char *name = getenv("NOTIFY_SOCKET");
    if (!name || !*name)
        return;

    size_t length = strlen(name);
    errno = ENAMETOOLONG;
    if (length < sizeof notifier->address.sun_path)
        notifier->socket = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (notifier->socket < 0) {
        log_warning("cannot use NOTIFY_SOCKET: %m");
        return;
    }
    /* '@' stands for the NUL that opens an abstract name. */
    size_t skipped = *name == '@';
    memcpy(notifier->address.sun_path + skipped, name + skipped, length - skipped);
    notifier->address_length = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);

    /* A manager that has stopped reading must not keep the cache from being served or saved. */
    setsockopt(notifier->socket, SOL_SOCKET, SO_SNDTIMEO, &(struct timeval){.tv_sec = 1},
               sizeof(struct timeval));
}

void notifier_close(struct notifier *notifier)
{
    if (notifier->socket >= 0)
        close(notifier->socket);
}

void notifier_send(const struct notifier *notifier, enum notifier_state state, const char *format,
                   ...)
{
    static const char *const openings[] = {
        [NOTIFIER_BUSY] = "EXTEND_TIMEOUT_USEC=90000000\nSTATUS=",
        [NOTIFIER_READY] = "READY=1\nSTATUS=",
        [NOTIFIER_STOPPING] = "STOPPING=1\nSTATUS=",
    };
    if (notifier->socket < 0)
        return;

    char message[KIB];
    char *text = stpcpy(message, openings[state]);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof message - (size_t)(text - message), format, arguments);
    va_end(arguments);
    /* A path could end the line, or be refused for not being UTF-8. */
    for (; *text != '\0'; text++) {
        if ((unsigned char)*text < ' ' || (unsigned char)*text > '~')
            *text = '?';
    }
    if (sendto(notifier->socket, message, (size_t)(text - message), MSG_NOSIGNAL,
               (const struct sockaddr *)&notifier->address, notifier->address_length) < 0)
        log_warning("cannot notify the service manager: %m");
}
