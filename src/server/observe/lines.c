/* Wording the events of the cache and the network as lines for watchers. */
#include "server/observe/lines.h"

#include <inttypes.h>

#include "protocol/session.h"
#include "server/util/words.h"

static const enum cache_event_kind kind_of_topic[WATCH_TOPICS] = {
    [WATCH_FETCHERS] = CACHE_EVENT_FETCH,
    [WATCH_MUTATIONS] = CACHE_EVENT_STORE,
    [WATCH_DELETIONS] = CACHE_EVENT_DELETE,
    [WATCH_EVICTIONS] = CACHE_EVENT_EVICT,
};

static const char *const store_statuses[] = {
    [CACHE_OK] = "stored",
    [CACHE_NOT_STORED] = "not_stored",
    [CACHE_EXISTS] = "exists",
    [CACHE_NOT_FOUND] = "not_found",
    [CACHE_NOT_NUMERIC] = "not_stored",
    [CACHE_TOO_LARGE] = "too_large",
    [CACHE_NO_MEMORY] = "no_memory",
};

static const char *const store_commands[] = {
    [CACHE_SET] = "set",       [CACHE_ADD] = "add",         [CACHE_REPLACE] = "replace",
    [CACHE_APPEND] = "append", [CACHE_PREPEND] = "prepend",
};

unsigned lines_events_wanted(const struct watch *watch)
{
    unsigned kinds = 0;
    for (enum watch_topic topic = 0; topic < WATCH_TOPICS; topic++) {
        if (watch_wants(watch, topic))
            kinds |= kind_of_topic[topic];
    }
    return kinds;
}

bool lines_publish_cache_event(struct watch *watch, const struct cache_event *event,
                               const struct protocol_context *context, bool with_key)
{
    if (!(lines_events_wanted(watch) & event->kind) ||
        (event->kind == CACHE_EVENT_DELETE && event->status != CACHE_OK))
        return false;

    /* A hidden key leaves its field empty, as no real key does, so that lines keep their form. */
    char key[URI_ENCODED_MAX(CACHE_KEY_MAX)];
    word_uri_encode(key, with_key ? event->key : SLICE(""));
    int client = context && context->session ? context->session->descriptor : 0;
    switch (event->kind) {
    case CACHE_EVENT_FETCH:
        watch_publish(watch, WATCH_FETCHERS,
                      "type=item_get key=%s status=%s clsid=%u cfd=%d size=%u", key,
                      event->lookup == CACHE_LOOKUP_FOUND ? "found" : "not_found", event->class_id,
                      client, event->value_length);
        break;
    case CACHE_EVENT_STORE:
        watch_publish(
            watch, WATCH_MUTATIONS,
            "type=item_store key=%s status=%s cmd=%s ttl=%" PRId64 " clsid=%u cfd=%d size=%u", key,
            store_statuses[event->status],
            event->compared_cas && event->mode == CACHE_SET ? "cas" : store_commands[event->mode],
            MAX(event->seconds_left, 0), event->class_id, client, event->value_length);
        break;
    case CACHE_EVENT_DELETE:
        watch_publish(watch, WATCH_DELETIONS,
                      "type=deleted key=%s cmd=delete clsid=%u size=%u cfd=%d", key,
                      event->class_id, event->value_length, client);
        break;
    case CACHE_EVENT_EVICT:
        if (event->to_flash) {
            watch_publish(watch, WATCH_EVICTIONS,
                          "type=extwrite key=%s fetch=%s ttl=%" PRId64 " la=%u clsid=%u bucket=0",
                          key, event->fetched ? "yes" : "no", event->seconds_left,
                          event->idle_seconds, event->class_id);
            break;
        }
        watch_publish(watch, WATCH_EVICTIONS,
                      "type=eviction key=%s fetch=%s ttl=%" PRId64 " la=%u clsid=%u size=%u", key,
                      event->fetched ? "yes" : "no", event->seconds_left, event->idle_seconds,
                      event->class_id, event->value_length);
        break;
    }
    return true;
}

bool lines_publish_net_event(struct watch *watch, const struct net_event *event)
{
    static const char *const transports[] = {
        [NET_TCP] = "tcp", [NET_UDP] = "udp", [NET_UNIX] = "local"};
    static const char *const reasons[] = {
        [NET_EVENT_OPENED] = "",
        [NET_EVENT_CLOSED] = " reason=normal",
        [NET_EVENT_FAILED] = " reason=error",
        [NET_EVENT_IDLED] = " reason=idle_timeout",
    };
    if (!watch_wants(watch, WATCH_CONNECTIONS))
        return false;
    watch_publish(watch, WATCH_CONNECTIONS, "type=%s rip=%s rport=%u transport=%s%s cfd=%d",
                  event->kind == NET_EVENT_OPENED ? "conn_new" : "conn_close", event->peer_host,
                  event->peer_port, transports[event->transport], reasons[event->kind],
                  event->descriptor);
    return true;
}
