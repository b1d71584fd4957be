/* Choosing a sweep's segment. */
#include "flash/log/cleaning.h"

struct cleaning cleaning_for(const struct segments *segments)
{
    /* A restored log may need compacting before anything has been earned. */
    return (struct cleaning){
        .credit = segments->size,
        .credit_max = (uint64_t)segments->size * MAX(segments->count / 8, 2),
    };
}

struct cleaning_plan cleaning_plan(const struct cleaning *cleaning, struct segments *segments,
                                   uint32_t room)
{
    struct segment_view oldest, emptiest;
    segments_survey(segments, &oldest, &emptiest);
    uint32_t limit = (uint32_t)MIN(cleaning->credit, MIN(room, segments_capacity(segments) / 2));
    if (emptiest.is_sealed && emptiest.live_bytes <= limit)
        return (struct cleaning_plan){emptiest.records, FLASH_KEEP_ALL, emptiest.live_bytes};
    uint32_t allowance = MIN(limit, MIN(oldest.read_bytes, oldest.live_bytes));
    return (struct cleaning_plan){oldest.records, allowance > 0 ? FLASH_KEEP_READ : FLASH_KEEP_NONE,
                                  allowance};
}
