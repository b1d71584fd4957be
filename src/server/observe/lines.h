/* The lines that watchers see, in memcached's words, for events of the cache and the network. */
#pragma once

#include "cache/event.h"
#include "net/config.h"
#include "protocol/host.h"
#include "server/observe/watch.h"

/* The kinds of cache event that someone is watching, as a set of bits. */
unsigned lines_events_wanted(const struct watch *watch);

/* These return whether there is a new line. `context` is NULL in a background thread. */
bool lines_publish_cache_event(struct watch *watch, const struct cache_event *event,
                               const struct protocol_context *context, bool with_key);
bool lines_publish_net_event(struct watch *watch, const struct net_event *event);
