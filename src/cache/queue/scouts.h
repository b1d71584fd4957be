/*
 * Scouts fetch a queue's items before its tail reaches them.
 *
 * A queue is soon in no order that memory knows of, and a walk along it waits for one cache miss
 * after another. To overlap those misses it must be entered at several places at once. So the
 * chunk in every 16th slot is a landmark, with a signpost to the landmark that was queued SCOUTS
 * landmarks after it. When the tail passes a landmark, a scout sets out from where that points,
 * and walks to the next. The scouts take a step together for every few items that the tail
 * passes. Each reads the item that it asked for at the last step, and asks for the next, so none
 * waits.
 *
 *     tail                                                          head
 *      L . . . L . . L . . . . .   . . . L . . . . L . . L . . . .
 *      '------------- signpost --------> ^ scout -->  ^ an earlier scout
 *
 * All of it is a hint. Nothing is mended when an item leaves its queue, so a scout may wander
 * through any memory that has held items. It only reads.
 */
#pragma once

#include "cache/memory/chunk.h"

#define SCOUTS 32
#define LANDMARK_SPACING 16 /* in slots */
_Static_assert(SLOTS_MAX / LANDMARK_SPACING * sizeof(item_ref) == PAGE_NOTES_SIZE,
               "a page's notes are its signposts");

/* With a step for so many items, over 90% of them are fetched in time. */
#define SCOUT_STEP_ITEMS 8

/* The queue's lock. */
struct scouts {
    item_ref landmarks[SCOUTS]; /* the latest to be queued, which await their signposts */
    uint8_t queued;             /* these two go round */
    uint8_t sent;
    uint8_t until_step;
    uint64_t walking; /* a bit for each scout that has not arrived */
    const struct item *positions[SCOUTS];
};

static inline _Atomic item_ref *signpost_at(const struct pages *pages, item_ref landmark)
{
    return (_Atomic item_ref *)pages->notes + landmark / LANDMARK_SPACING;
}

static inline bool is_landmark(item_ref ref)
{
    return ref % LANDMARK_SPACING == 0;
}

static inline void scouts_note_queued(struct scouts *scouts, const struct pages *pages,
                                      item_ref ref)
{
    if (likely(!is_landmark(ref)))
        return;
    item_ref *earliest = &scouts->landmarks[scouts->queued++ % SCOUTS];
    store_relaxed(signpost_at(pages, *earliest), ref);
    *earliest = ref;
}

void scouts_send(struct scouts *scouts, const struct pages *pages, item_ref landmark);
void scouts_step(struct scouts *scouts, const struct pages *pages);

static inline void scouts_note_passed(struct scouts *scouts, const struct pages *pages,
                                      item_ref ref)
{
    if (unlikely(is_landmark(ref)))
        scouts_send(scouts, pages, ref);
    if (scouts->until_step-- == 0) {
        scouts->until_step = SCOUT_STEP_ITEMS - 1;
        scouts_step(scouts, pages);
    }
}
