/* The table in which `stats detail` counts requests by their key's prefix. */
#include "server/observe/prefixes.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <xxhash.h>

#include "base/compiler.h"

#define SLOTS (2 * PREFIXES_MAX)

/* Open addressing, never more than half full. Entries are touched only as they are used. */
struct table {
    uint16_t slots[SLOTS]; /* an entry's number plus one, or 0 */
    struct prefix entries[PREFIXES_MAX];
};

struct prefixes {
    char delimiter;
    uint64_t seed;
    _Atomic bool enabled; /* written under the lock, once there is a table */

    pthread_mutex_t lock; /* guards the rest */
    struct table *table;
    uint16_t count;
    uint64_t overflows;
};

struct prefixes *prefixes_open(char delimiter)
{
    struct prefixes *prefixes = malloc(sizeof *prefixes);
    if (prefixes)
        *prefixes = (struct prefixes){.delimiter = delimiter,
                                      .seed = (uint64_t)clock_steady_ns(),
                                      .lock = PTHREAD_MUTEX_INITIALIZER};
    return prefixes;
}

void prefixes_close(struct prefixes *prefixes)
{
    if (prefixes)
        free(prefixes->table);
    free(prefixes);
}

bool prefixes_enable(struct prefixes *prefixes, bool enabled)
{
    pthread_mutex_lock(&prefixes->lock);
    if (enabled && !prefixes->table)
        prefixes->table = calloc(1, sizeof *prefixes->table);
    bool possible = !enabled || prefixes->table;
    atomic_store(&prefixes->enabled, enabled && possible);
    pthread_mutex_unlock(&prefixes->lock);
    return possible;
}

bool prefixes_enabled(const struct prefixes *prefixes)
{
    return atomic_load(&prefixes->enabled);
}

unsigned prefixes_events_wanted(const struct prefixes *prefixes)
{
    return prefixes_enabled(prefixes) ? CACHE_EVENT_FETCH | CACHE_EVENT_STORE | CACHE_EVENT_DELETE
                                      : 0;
}

/* Returns NULL if the name is new and the table is full. */
static struct prefix *find_or_add(struct prefixes *prefixes, struct slice name)
{
    struct table *table = prefixes->table;
    size_t slot = XXH3_64bits_withSeed(name.data, name.length, prefixes->seed) % SLOTS;
    for (; table->slots[slot] != 0; slot = (slot + 1) % SLOTS) {
        struct prefix *entry = &table->entries[table->slots[slot] - 1];
        if (slice_equal(name, (struct slice){entry->name, entry->length}))
            return entry;
    }
    if (prefixes->count == PREFIXES_MAX)
        return NULL;

    struct prefix *entry = &table->entries[prefixes->count];
    table->slots[slot] = ++prefixes->count;
    *entry = (struct prefix){.length = (uint8_t)name.length};
    memcpy(entry->name, name.data, name.length);
    return entry;
}

void prefixes_count(struct prefixes *prefixes, const struct cache_event *event)
{
    bool is_get = event->kind == CACHE_EVENT_FETCH && (event->access & CACHE_COUNT_GET);
    if (!prefixes_enabled(prefixes) ||
        !(is_get || event->kind == CACHE_EVENT_STORE || event->kind == CACHE_EVENT_DELETE))
        return;
    const char *end = memchr(event->key.data, prefixes->delimiter, event->key.length);
    if (!end)
        return;

    pthread_mutex_lock(&prefixes->lock);
    struct prefix *prefix =
        find_or_add(prefixes, (struct slice){event->key.data, (size_t)(end - event->key.data)});
    if (prefix) {
        prefix->gets += is_get;
        prefix->hits += is_get && event->lookup == CACHE_LOOKUP_FOUND;
        prefix->sets += event->kind == CACHE_EVENT_STORE;
        prefix->deletes += event->kind == CACHE_EVENT_DELETE;
    } else {
        prefixes->overflows++;
    }
    pthread_mutex_unlock(&prefixes->lock);
}

void prefixes_reset(struct prefixes *prefixes)
{
    pthread_mutex_lock(&prefixes->lock);
    if (prefixes->table)
        memset(prefixes->table->slots, 0, sizeof prefixes->table->slots);
    prefixes->count = 0;
    prefixes->overflows = 0;
    pthread_mutex_unlock(&prefixes->lock);
}

bool prefixes_get(struct prefixes *prefixes, size_t number, struct prefix *prefix)
{
    pthread_mutex_lock(&prefixes->lock);
    bool exists = number < prefixes->count;
    if (exists)
        *prefix = prefixes->table->entries[number];
    pthread_mutex_unlock(&prefixes->lock);
    return exists;
}

uint64_t prefixes_overflows(struct prefixes *prefixes)
{
    pthread_mutex_lock(&prefixes->lock);
    uint64_t overflows = prefixes->overflows;
    pthread_mutex_unlock(&prefixes->lock);
    return overflows;
}
