/* Telling a service manager, such as systemd with Type=notify, how the server is doing. */
#pragma once

#include <sys/socket.h>
#include <sys/un.h>

#include "base/compiler.h"

struct notifier {
    int socket; /* -1 if no manager listens, and then nothing is sent */
    struct sockaddr_un address;
    socklen_t address_length;
};

enum notifier_state {
    NOTIFIER_BUSY, /* starting or stopping, and getting on with it: the manager should wait */
    NOTIFIER_READY,
    NOTIFIER_STOPPING,
};

/* Call before the sandbox is entered. A failure is only a warning. */
void notifier_open(struct notifier *notifier);
void notifier_close(struct notifier *notifier);

/* The text is what `systemctl status` shows. */
PRINTF_LIKE(3, 4)
void notifier_send(const struct notifier *notifier, enum notifier_state state, const char *format,
                   ...);
