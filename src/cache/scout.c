#include "cache/scout.h"

/* With a step for so many items, over 90% of them are fetched in time, and six misses overlap. */
#define ITEMS_PER_STEP 6

/* Where the key of the usual length ends: all that a tail reads is before this. */
#define BYTES_WANTED (ITEM_HEADER + 32)

static WITHOUT_ASAN void step(struct scouts *scouts, const struct slabs *slabs)
{
    uint32_t limit = load_relaxed(&slabs->limit);
    for (uint32_t walking = scouts->walking; walking; walking &= walking - 1) {
        unsigned scout = (unsigned)__builtin_ctz(walking);
        item_ref ref = scouts->positions[scout];
        item_ref next = NO_ITEM;
        if (page_of(ref) != NO_PAGE && page_of(ref) <= limit) {
            const struct item *item = chunk_perhaps_at(slabs, ref).item;
            next = *(const volatile item_ref *)&item->newer;
            prefetch((const char *)item + BYTES_WANTED);
        }
        scouts->positions[scout] = next;
        scouts->walking ^= (uint32_t)is_landmark(next) << scout;
    }
}

void scouts_advance(struct scouts *scouts, const struct slabs *slabs, size_t passed)
{
    if (WITH_TSAN)
        return;
    for (size_t items = 0; items < passed; items += ITEMS_PER_STEP)
        step(scouts, slabs);
}
