/* Setting up what the threads have in common, before any of them starts. */
#include "net/loop/shared.h"

#include <stdlib.h>

void shared_init(struct shared *shared, const struct net_config *config)
{
    *shared = (struct shared){.config = *config};
    registry_init(&shared->registry);
}

bool shared_open(struct shared *shared, const struct net_services *services)
{
    assert(!shared->is_open);
    shared->is_open = true;
    shared->services = *services;
    quota_init(&shared->quota, services->cache, shared->config.buffer_limit);
    if (!slots_open(&shared->slots, shared->config.max_connections))
        return false;

    shared->peers =
        aligned_alloc(_Alignof(struct peer), shared->config.workers * sizeof(struct peer));
    if (!shared->peers)
        return false;
    while (shared->peer_count < shared->config.workers) {
        struct peer *peer = &shared->peers[shared->peer_count++];
        *peer = (struct peer){0};
        if (!mailbox_open(&peer->mailbox))
            return false;
    }
    return true;
}

void shared_destroy(struct shared *shared)
{
    for (unsigned i = 0; i < shared->peer_count; i++)
        mailbox_close(&shared->peers[i].mailbox);
    free(shared->peers);
    if (shared->is_open) {
        slots_close(&shared->slots);
        quota_destroy(&shared->quota);
    }
    registry_destroy(&shared->registry);
}
