/* The rings that carry lines to watchers, and each watcher's place in them. */
#include "server/observe/watch.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* Comes before each line in a ring. */
struct record {
    uint64_t gid;
    uint64_t length;
};

_Static_assert(sizeof(struct record) + WATCH_LINE_MAX <= KIB, "any line fits in any ring");

/* Both only ever grow: `offset` is taken modulo the ring's size. */
struct place {
    uint64_t offset;
    uint64_t lines;
};

struct ring {
    char *bytes; /* NULL while it has no watchers */
    unsigned watchers;
    struct place oldest;
    struct place end;
};

struct watch {
    size_t ring_size;
    _Atomic unsigned wanted; /* a bit for each ring that has watchers; written under the lock */
    _Atomic uint64_t last_gid;

    pthread_mutex_t lock; /* guards the rest. Held only for copying */
    struct ring rings[WATCH_TOPICS];
    struct watch_stats stats;
};

struct watcher {
    unsigned topics;
    struct place places[WATCH_TOPICS];
};

static bool has_topic(unsigned topics, unsigned topic)
{
    return topics >> topic & 1;
}

struct watch *watch_open(size_t ring_size)
{
    assert(ring_size >= KIB);
    struct watch *watch = malloc(sizeof *watch);
    if (watch)
        *watch = (struct watch){.ring_size = ring_size, .lock = PTHREAD_MUTEX_INITIALIZER};
    return watch;
}

void watch_close(struct watch *watch)
{
    assert(!watch || watch->stats.watchers == 0);
    free(watch);
}

bool watch_wants(const struct watch *watch, enum watch_topic topic)
{
    return has_topic(load_relaxed(&watch->wanted), topic);
}

/* ---- Rings ---- */

static void copy_in(const struct watch *watch, struct ring *ring, const void *data, size_t length)
{
    size_t at = ring->end.offset % watch->ring_size;
    size_t before_wrap = MIN(length, watch->ring_size - at);
    memcpy(ring->bytes + at, data, before_wrap);
    memcpy(ring->bytes, (const char *)data + before_wrap, length - before_wrap);
    ring->end.offset += length;
}

static void copy_out(const struct watch *watch, const struct ring *ring, uint64_t offset, void *out,
                     size_t length)
{
    size_t at = offset % watch->ring_size;
    size_t before_wrap = MIN(length, watch->ring_size - at);
    memcpy(out, ring->bytes + at, before_wrap);
    memcpy((char *)out + before_wrap, ring->bytes, length - before_wrap);
}

static struct record record_at(const struct watch *watch, const struct ring *ring,
                               struct place place)
{
    struct record record;
    copy_out(watch, ring, place.offset, &record, sizeof record);
    return record;
}

static void step_over(struct place *place, struct record record)
{
    place->offset += sizeof record + record.length;
    place->lines++;
}

static void append(struct watch *watch, struct ring *ring, struct record record, const char *line)
{
    uint64_t new_end = ring->end.offset + sizeof record + record.length;
    while (new_end - ring->oldest.offset > watch->ring_size)
        step_over(&ring->oldest, record_at(watch, ring, ring->oldest));
    copy_in(watch, ring, &record, sizeof record);
    copy_in(watch, ring, line, record.length);
    ring->end.lines++;
    watch->stats.written++;
}

void watch_publish(struct watch *watch, enum watch_topic topic, const char *format, ...)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    uint64_t gid = atomic_fetch_add(&watch->last_gid, 1) + 1;

    char line[WATCH_LINE_MAX];
    size_t length = (size_t)snprintf(line, sizeof line, "ts=%jd.%06ld gid=%" PRIu64 " ",
                                     (intmax_t)now.tv_sec, now.tv_nsec / 1000, gid);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line + length, sizeof line - length, format, arguments);
    va_end(arguments);
    length = strlen(line);
    line[length++] = '\n';

    pthread_mutex_lock(&watch->lock);
    if (watch->rings[topic].bytes)
        append(watch, &watch->rings[topic], (struct record){gid, length}, line);
    pthread_mutex_unlock(&watch->lock);
}

/* ---- Watchers ---- */

static bool subscribe(struct watch *watch, struct watcher *watcher, unsigned topic)
{
    struct ring *ring = &watch->rings[topic];
    if (!ring->bytes && !(ring->bytes = malloc(watch->ring_size)))
        return false;
    ring->watchers++;
    watcher->topics |= 1U << topic;
    watcher->places[topic] = ring->end;
    atomic_fetch_or(&watch->wanted, 1U << topic);
    return true;
}

struct watcher *watcher_open(struct watch *watch, unsigned topics)
{
    struct watcher *watcher = calloc(1, sizeof *watcher);
    if (!watcher)
        return NULL;
    bool subscribed = true;
    pthread_mutex_lock(&watch->lock);
    watch->stats.watchers++;
    for (unsigned topic = 0; subscribed && topic < WATCH_TOPICS; topic++)
        subscribed = !has_topic(topics, topic) || subscribe(watch, watcher, topic);
    pthread_mutex_unlock(&watch->lock);
    if (subscribed)
        return watcher;
    watcher_close(watch, watcher);
    return NULL;
}

void watcher_close(struct watch *watch, struct watcher *watcher)
{
    pthread_mutex_lock(&watch->lock);
    watch->stats.watchers--;
    for (unsigned topic = 0; topic < WATCH_TOPICS; topic++) {
        struct ring *ring = &watch->rings[topic];
        if (has_topic(watcher->topics, topic) && --ring->watchers == 0) {
            atomic_fetch_and(&watch->wanted, ~(1U << topic));
            free(ring->bytes);
            *ring = (struct ring){0};
        }
    }
    pthread_mutex_unlock(&watch->lock);
    free(watcher);
}

/* Moves the watcher past the lines that have been overwritten, and returns how many. */
static uint64_t catch_up(const struct watch *watch, struct watcher *watcher)
{
    uint64_t missed = 0;
    for (unsigned topic = 0; topic < WATCH_TOPICS; topic++) {
        struct place oldest = watch->rings[topic].oldest;
        if (has_topic(watcher->topics, topic) && watcher->places[topic].lines < oldest.lines) {
            missed += oldest.lines - watcher->places[topic].lines;
            watcher->places[topic] = oldest;
        }
    }
    return missed;
}

/* Finds the earliest unread line. Returns its topic, or WATCH_TOPICS if there is none. */
static unsigned find_next(const struct watch *watch, const struct watcher *watcher,
                          struct record *next)
{
    unsigned found = WATCH_TOPICS;
    *next = (struct record){.gid = UINT64_MAX};
    for (unsigned topic = 0; topic < WATCH_TOPICS; topic++) {
        const struct ring *ring = &watch->rings[topic];
        if (!has_topic(watcher->topics, topic) || watcher->places[topic].lines == ring->end.lines)
            continue;
        struct record record = record_at(watch, ring, watcher->places[topic]);
        if (record.gid < next->gid) {
            *next = record;
            found = topic;
        }
    }
    return found;
}

size_t watcher_read(struct watch *watch, struct watcher *watcher, char *out, size_t capacity)
{
    assert(capacity >= KIB);
    pthread_mutex_lock(&watch->lock);
    uint64_t missed = catch_up(watch, watcher);
    watch->stats.skipped += missed;
    size_t length = missed ? (size_t)snprintf(out, capacity, "skipped=%" PRIu64 "\n", missed) : 0;

    struct record next;
    unsigned topic;
    while ((topic = find_next(watch, watcher, &next)) < WATCH_TOPICS &&
           next.length <= capacity - length) {
        struct place *place = &watcher->places[topic];
        copy_out(watch, &watch->rings[topic], place->offset + sizeof next, out + length,
                 next.length);
        length += next.length;
        step_over(place, next);
        watch->stats.sent++;
    }
    pthread_mutex_unlock(&watch->lock);
    return length;
}

struct watch_stats watch_stats(struct watch *watch)
{
    pthread_mutex_lock(&watch->lock);
    struct watch_stats stats = watch->stats;
    pthread_mutex_unlock(&watch->lock);
    return stats;
}

void watch_stats_reset(struct watch *watch)
{
    pthread_mutex_lock(&watch->lock);
    watch->stats = (struct watch_stats){.watchers = watch->stats.watchers};
    pthread_mutex_unlock(&watch->lock);
}
