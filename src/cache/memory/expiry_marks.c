/* Keeping the expiry marks. Any thread may lower one, and only the crawler raises them. */
#include "cache/memory/expiry_marks.h"

/* How many marks of the level below each mark stands for. */
static const uint32_t fan_out[MARK_LEVELS] = {
    [MARK_SEGMENT] = 1, [MARK_PAGE] = SEGMENTS_PER_PAGE, [MARK_GROUP] = PAGES_PER_GROUP};

/* Of a level's marks for the whole groups up to this page. */
static size_t bytes_up_to(enum mark_level level, uint32_t page)
{
    size_t count = page / PAGES_PER_GROUP + 1;
    for (enum mark_level above = MARK_GROUP; above > level; above--)
        count *= fan_out[above];
    return count * sizeof(cache_expiry);
}

bool expiry_marks_init(struct expiry_marks *marks, const struct pages *pages)
{
    marks->origin = pages->origin;
    for (enum mark_level level = 0; level < MARK_LEVELS; level++)
        if (!region_reserve(&marks->levels[level], bytes_up_to(level, pages->reach)))
            return false;
    return true;
}

void expiry_marks_destroy(struct expiry_marks *marks)
{
    for (enum mark_level level = 0; level < MARK_LEVELS; level++)
        region_destroy(&marks->levels[level]);
}

bool expiry_marks_cover(struct expiry_marks *marks, uint32_t page)
{
    for (enum mark_level level = 0; level < MARK_LEVELS; level++)
        if (!region_cover(&marks->levels[level], bytes_up_to(level, page)))
            return false;
    return true;
}

void expiry_marks_discard_above(struct expiry_marks *marks, uint32_t page)
{
    const struct region *segments = &marks->levels[MARK_SEGMENT];
    region_discard(segments, bytes_up_to(MARK_SEGMENT, page), segments->accessible);
}

static void lower(_Atomic cache_expiry *mark, cache_expiry expiry)
{
    cache_expiry seen = atomic_load(mark);
    while (expiry < ~seen && !atomic_compare_exchange_weak(mark, &seen, ~expiry))
        continue;
}

NEVER_INLINE void expiry_marks_lower(struct expiry_marks *marks, uint32_t segment,
                                     cache_expiry expiry)
{
    uint32_t number = segment;
    for (enum mark_level level = 0; level < MARK_LEVELS; level++) {
        number /= fan_out[level];
        lower(&expiry_marks_of(marks, level)[number], expiry);
    }
}

void expiry_marks_clear(struct expiry_marks *marks, uint32_t segment)
{
    /* A sweep must not make marks resident where nothing expires. */
    if (expiry_mark(marks, MARK_SEGMENT, segment) != CACHE_NEVER)
        atomic_store(&expiry_marks_of(marks, MARK_SEGMENT)[segment], ~CACHE_NEVER);
}

void expiry_marks_renew(struct expiry_marks *marks, enum mark_level level, uint32_t number)
{
    _Atomic cache_expiry *mark = &expiry_marks_of(marks, level)[number];
    atomic_store(mark, ~CACHE_NEVER);
    cache_expiry earliest = CACHE_NEVER;
    for (uint32_t i = 0; i < fan_out[level]; i++) {
        cache_expiry below = expiry_mark(marks, level - 1, number * fan_out[level] + i);
        earliest = MIN(earliest, below);
    }
    lower(mark, earliest);
}
