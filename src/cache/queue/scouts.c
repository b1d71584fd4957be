/* Moving the scouts on. */
#include "cache/queue/scouts.h"

/* With a step for so many items, over 90% of them are fetched in time, and six misses overlap. */
#define ITEMS_PER_STEP 6

/* Where a key of the usual length ends: all that a tail reads is before this. */
#define BYTES_WANTED (ITEM_HEADER + 32)

/* Fetches an item. Returns the next, or NO_ITEM at a landmark or off the map. */
static WITHOUT_ASAN item_ref step(const struct pages *pages, item_ref ref)
{
    if (!ref_is_plausible(pages, ref))
        return NO_ITEM;
    const struct item *item = chunk_perhaps_at(pages, ref).item;
    prefetch((const char *)item + BYTES_WANTED);
    item_ref next = load_once(&item->newer);
    return is_landmark(next) ? NO_ITEM : next;
}

void scouts_advance(struct scouts *scouts, const struct pages *pages, size_t passed)
{
    if (WITH_TSAN)
        return;
    for (size_t items = 0; items < passed; items += ITEMS_PER_STEP) {
        for (unsigned scout = 0; scout < SCOUTS; scout++) {
            item_ref ref = load_relaxed(&scouts->positions[scout]);
            if (ref)
                store_relaxed(&scouts->positions[scout], step(pages, ref));
        }
    }
}
