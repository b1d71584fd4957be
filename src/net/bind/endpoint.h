/* The sockets that the server binds. They are constant from net_open() to net_close(). */
#pragma once

#include <sys/types.h>

#include "base/problem.h"
#include "net/address.h"
#include "protocol/session.h"

struct endpoint {
    int descriptor;
    enum net_transport transport;
    union address address;
    struct address_text name;
    enum session_protocol protocol;
    bool tls;
    enum net_tls_verify verify;
};

struct endpoints {
    struct endpoint *all;
    size_t count;
    /* The Unix socket's file, so that a successor's is never removed in its place. */
    const char *unix_path;
    dev_t unix_device;
    ino_t unix_inode;
};

/* `endpoints` starts as zeros, and must be closed even if this fails. */
bool endpoints_open(struct endpoints *endpoints, const struct net_config *config,
                    struct problem *error);
void endpoints_close(struct endpoints *endpoints);

/* As net_is_exposed(). */
bool endpoints_are_exposed(const struct endpoints *endpoints);
/* Whether one of them keeps this TCP address from being listened on. */
bool endpoints_overlap(const struct endpoints *endpoints, const union address *address);
