/* The table of open sockets, for `stats conns`. */
#include "net/loop/registry.h"

#include <stdlib.h>

void registry_init(struct registry *registry)
{
    *registry = (struct registry){.lock = PTHREAD_MUTEX_INITIALIZER};
}

void registry_destroy(struct registry *registry)
{
    free(registry->by_descriptor);
    pthread_mutex_destroy(&registry->lock);
}

static bool grow(struct registry *registry, size_t capacity)
{
    const struct registry_entry **table =
        reallocarray(registry->by_descriptor, capacity, sizeof(struct registry_entry *));
    if (!table)
        return false;
    registry->by_descriptor = table;
    while (registry->capacity < capacity)
        table[registry->capacity++] = NULL;
    return true;
}

bool registry_add(struct registry *registry, const struct registry_entry *entry)
{
    size_t index = (size_t)entry->descriptor;
    pthread_mutex_lock(&registry->lock);
    bool fits = index < registry->capacity || grow(registry, 2 * index + 64);
    if (fits)
        registry->by_descriptor[index] = entry;
    pthread_mutex_unlock(&registry->lock);
    return fits;
}

void registry_remove(struct registry *registry, const struct registry_entry *entry)
{
    pthread_mutex_lock(&registry->lock);
    registry->by_descriptor[entry->descriptor] = NULL;
    pthread_mutex_unlock(&registry->lock);
}

static void describe(const struct registry_entry *entry, int64_t now_ms,
                     struct net_socket_info *info)
{
    const struct endpoint *endpoint = entry->endpoint;
    *info = (struct net_socket_info){
        .descriptor = entry->descriptor,
        .state = load_relaxed(&entry->state),
        .idle_seconds = (uint64_t)MAX(now_ms - load_relaxed(&entry->active_ms), 0) / 1000,
    };
    bool is_client = entry->descriptor != endpoint->descriptor;
    struct address_text name = endpoint->name;
    if (is_client)
        memcpy(info->listen_address, name.text, sizeof name.text);
    if (is_client && endpoint->transport == NET_TCP)
        name = address_name(&entry->peer, NET_TCP);
    memcpy(info->address, name.text, sizeof name.text);
}

bool registry_describe(struct registry *registry, int from, int64_t now_ms,
                       struct net_socket_info *info)
{
    pthread_mutex_lock(&registry->lock);
    size_t index = (size_t)from;
    while (index < registry->capacity && !registry->by_descriptor[index])
        index++;
    bool found = index < registry->capacity;
    if (found)
        describe(registry->by_descriptor[index], now_ms, info);
    pthread_mutex_unlock(&registry->lock);
    return found;
}
