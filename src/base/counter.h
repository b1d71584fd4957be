/* A counter with one writer at a time and any number of readers. It costs a plain add. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "base/compiler.h"

typedef _Atomic uint64_t counter;

static inline void counter_add(counter *count, uint64_t amount)
{
    store_relaxed(count, load_relaxed(count) + amount);
}

static inline void counter_subtract(counter *count, uint64_t amount)
{
    store_relaxed(count, load_relaxed(count) - amount);
}

static inline uint64_t counter_read(const counter *count)
{
    return load_relaxed(count);
}
