/*
 * Lines on their way from the threads that cause them to the clients that `watch`.
 *
 * Each topic has one ring, which its watchers share and which exists only while it has any, so
 * memory does not grow with their number. A writer overwrites the oldest lines and never waits for
 * a watcher: one that has fallen behind is told how many it missed.
 *
 *              oldest      a slow watcher     a quick one   end
 *     ... lost | gid 7 ... | gid 9 ... | gid 12 ... | gid 13 ... | room ...
 *
 * Any thread may call any function, under any other lock.
 */
#pragma once

#include <stdint.h>

#include "base/compiler.h"
#include "base/slice.h"

enum watch_topic {
    WATCH_FETCHERS,
    WATCH_MUTATIONS,
    WATCH_DELETIONS,
    WATCH_EVICTIONS,
    WATCH_CONNECTIONS,
    WATCH_TOPICS,
};

/* Room for the longest key, URI-encoded, with every other field. */
#define WATCH_LINE_MAX 1000

struct watch;
struct watcher;

/* Each ring has `ring_size` bytes, at least a KiB. Returns NULL if memory is short. */
struct watch *watch_open(size_t ring_size);
/* Close every watcher first. Accepts NULL. */
void watch_close(struct watch *watch);

/* Takes no lock. */
bool watch_wants(const struct watch *watch, enum watch_topic topic);
/* Adds "ts=... gid=... " before the fields, and a line end after. */
PRINTF_LIKE(3, 4)
void watch_publish(struct watch *watch, enum watch_topic topic, const char *format, ...);

/* `topics` has a bit for each. Returns NULL if memory is short. */
struct watcher *watcher_open(struct watch *watch, unsigned topics);
/* Copies as many whole lines as fit, and returns their length. `capacity` is at least a KiB. */
size_t watcher_read(struct watch *watch, struct watcher *watcher, char *out, size_t capacity);
void watcher_close(struct watch *watch, struct watcher *watcher);

struct watch_stats {
    uint64_t watchers;
    uint64_t written; /* lines put in a ring */
    uint64_t sent;    /* lines read, once for each watcher */
    uint64_t skipped; /* lines missed, likewise */
};

struct watch_stats watch_stats(struct watch *watch);
void watch_stats_reset(struct watch *watch);
