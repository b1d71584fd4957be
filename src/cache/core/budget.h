/*
 * What the memory limit is spent on. The index, with its ghosts, and whatever is charged from
 * outside are paid for first, and the pages get the rest.
 */
#pragma once

#include <assert.h>
#include <stdatomic.h>
#include <stddef.h>

#include "base/compiler.h"

/* One thread at a time raises these: see upkeep/page_limit.h. */
struct budget {
    _Atomic size_t limit;
    _Atomic size_t charged;
};

static inline size_t budget_limit(const struct budget *budget)
{
    return budget->limit;
}

static inline void budget_set_limit(struct budget *budget, size_t limit)
{
    budget->limit = limit;
}

static inline size_t budget_charged(const struct budget *budget)
{
    return budget->charged;
}

static inline void budget_charge(struct budget *budget, size_t bytes)
{
    budget->charged += bytes;
}

static inline void budget_refund(struct budget *budget, size_t bytes)
{
    size_t before = atomic_fetch_sub(&budget->charged, bytes);
    assert(before >= bytes);
}

/* What is left of the limit after the charges and `spent`. */
static inline size_t budget_left(const struct budget *budget, size_t spent)
{
    size_t limit = budget->limit;
    spent += budget->charged;
    return limit - MIN(spent, limit);
}
