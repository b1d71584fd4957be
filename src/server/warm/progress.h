/* How far the copy has come, as `stats hearth` gives it. */
#pragma once

#include <stdint.h>

enum warm_state {
    WARM_OFF,
    WARM_COPYING,
    WARM_DONE,
    WARM_FAILED,
};

/* Once it is done, the last three add up to the number of keys that the source listed. */
#define WARM_COUNTS(X)                                                                        \
    X(source_items, "Items that the source had when the copy began")                          \
    X(copied_bytes, "Bytes of keys and values copied")                                        \
    X(copied_items, "Items copied")                                                           \
    X(skipped_items, "Items not copied because a client had used the key here, or they were " \
                     "gone or stale there")                                                   \
    X(left_out_items, "Items not copied because they did not fit")

struct warm_progress {
    enum warm_state state;
    const char *id; /* NULL without --warm-from */
#define X(name, help) uint64_t name;
    WARM_COUNTS(X)
#undef X
};
