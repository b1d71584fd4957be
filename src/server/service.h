/*
 * All that clients can reach: a server, with its admin commands and its HTTP pages.
 *
 * These functions follow those of core/server.h, step for step.
 */
#pragma once

#include "server/core/server.h"

struct service {
    struct server server;
    struct http *http; /* NULL without --http */
};

bool service_open(struct service *service, const struct settings *settings,
                  struct failure *failure);
bool service_listen(struct service *service, struct failure *failure);
bool service_start(struct service *service, struct failure *failure);
void service_stop(struct service *service);
void service_close(struct service *service);

/* How many descriptors it needs when it has as many clients as the settings allow. */
uint64_t service_descriptors(const struct settings *settings);
/* Once it listens: warns if other machines can reach it with no login. */
void service_warn_if_exposed(const struct service *service);
