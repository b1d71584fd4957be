/* Compiles cache/ops/read.c again, with some of the functions that it calls replaced. */
#include "planted/read.h"

#include <unistd.h>

#include "base/lock.h"
#include "base/sanitizers.h"
#include "cache/memory/item.h"

/* The header and a short key, so that a torn copy has a wrong value but a sound form. */
#define BEFORE_PAUSE (ITEM_HEADER + 16)
#define PAUSE_US 200

enum read_bug planted_read_bug;
unsigned planted_pause_every;
_Atomic uint64_t planted_copies_discarded;

static _Thread_local unsigned copies;
static _Thread_local bool paused;

static void pausing_copy(void *to, const void *from, size_t length)
{
    size_t first = MIN(length, BEFORE_PAUSE);
    racy_copy(to, from, first);
    paused = first < length && planted_pause_every && ++copies % planted_pause_every == 0;
    if (paused)
        usleep(PAUSE_US);
    racy_copy((char *)to + first, (const char *)from + first, length - first);
}

static bool seems_unchanged(const struct lock *lock, uint32_t version)
{
    bool unchanged = lock_is_unchanged(lock, version);
    bool raced_in_pause = paused && !unchanged;
    paused = false;
    if (raced_in_pause)
        planted_copies_discarded++;
    return unchanged || (raced_in_pause && planted_read_bug == READ_SKIPS_VERSION_CHECK);
}

__typeof__(cache_get) sound_get;

#undef racy_copy
#define racy_copy pausing_copy
#define lock_is_unchanged seems_unchanged
#define cache_get sound_get
#include "cache/ops/read.c" // NOLINT(bugprone-suspicious-include)
#undef cache_get

bool cache_get(struct cache_worker *worker, const struct cache_key *key, unsigned access,
               struct cache_view *view)
{
    if (!sound_get(worker, key, access, view))
        return false;
    if (planted_read_bug == READ_SHOWS_ITEM_UNLOCKED && (access & CACHE_NO_CHANGE) && view->value) {
        cache_view_end(view);
        view->lock = NULL;
    }
    return true;
}
