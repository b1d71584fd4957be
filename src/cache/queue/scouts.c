/* Moving the scouts on. */
#include "cache/queue/scouts.h"

/* Where a key of the usual length ends: all that a tail reads is before this. */
#define BYTES_WANTED (ITEM_HEADER + 32)

/* Starts to fetch an item. Returns NULL if the reference is off the map. */
static const struct item *fetch(const struct pages *pages, item_ref ref)
{
    if (!ref_is_plausible(pages, ref))
        return NULL;
    const struct item *item = chunk_perhaps_at(pages, ref).item;
    prefetch(item);
    prefetch((const char *)item + BYTES_WANTED);
    return item;
}

void scouts_send(struct scouts *scouts, const struct pages *pages, item_ref landmark)
{
    if (WITH_TSAN)
        return;
    /* The scout that this one replaces has been overtaken by the tail. */
    unsigned scout = scouts->sent++ % SCOUTS;
    scouts->positions[scout] = fetch(pages, load_relaxed(signpost_at(pages, landmark)));
    scouts->walking =
        scouts->positions[scout] ? scouts->walking | bit(scout) : scouts->walking & ~bit(scout);
}

WITHOUT_ASAN void scouts_step(struct scouts *scouts, const struct pages *pages)
{
    for (uint64_t left = scouts->walking; left;) {
        unsigned scout = bit_pop(&left);
        item_ref next = load_once(&scouts->positions[scout]->newer);
        scouts->positions[scout] = is_landmark(next) ? NULL : fetch(pages, next);
        if (!scouts->positions[scout])
            scouts->walking &= ~bit(scout);
    }
}
