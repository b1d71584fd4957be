/*
 * Reading a word of a text command as a number.
 *
 * As memcached does, these accept a sign, white space in front, and anything after white space.
 * Unlike it, they refuse a number that does not fit.
 */
#pragma once

#include "base/number.h"
#include "cache/cache.h"

bool word_to_magnitude(struct slice word, uint64_t *magnitude, bool *negative);

static inline bool word_to_u64(struct slice word, uint64_t *number)
{
    bool negative;
    return likely(parse_u64(word, number)) ||
           (word_to_magnitude(word, number, &negative) && (!negative || *number == 0));
}

static inline bool word_to_u32(struct slice word, uint32_t *number)
{
    uint64_t wide;
    if (!word_to_u64(word, &wide) || wide > UINT32_MAX)
        return false;
    *number = (uint32_t)wide;
    return true;
}

static inline bool word_to_i64(struct slice word, int64_t *number)
{
    uint64_t magnitude;
    bool negative = false;
    if (unlikely(!parse_u64(word, &magnitude)) && !word_to_magnitude(word, &magnitude, &negative))
        return false;
    return negative ? !__builtin_sub_overflow(0, magnitude, number)
                    : !__builtin_add_overflow(0, magnitude, number);
}

static inline bool word_to_expiry(const struct cache_worker *worker, struct slice word,
                                  cache_expiry *expiry)
{
    int64_t exptime;
    if (!word_to_i64(word, &exptime))
        return false;
    /* libmemcached writes -1 as 4294967295. A month in 2106 is given up to read such as meant. */
    if (unlikely(exptime > UINT32_MAX - CACHE_RELATIVE_MAX_SECONDS && exptime <= UINT32_MAX))
        exptime = -1;
    *expiry = cache_expiry_of(worker, exptime);
    return true;
}

/* The length of a value. With its CRLF it must fit in 31 bits, or the line is malformed. */
static inline bool word_to_length(struct slice word, size_t *length)
{
    uint64_t number;
    if (!word_to_u64(word, &number) || number > INT32_MAX - 2)
        return false;
    *length = (size_t)number;
    return true;
}
