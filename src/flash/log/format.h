/*
 * The bytes of a record.
 *
 *     | checksum | check | key length | value length | CAS | key | value | zeros, to a multiple of
 * 16 0          8       11           12             16    24
 *     |------------------------- head ---------------------------|
 *
 * The head's fields are hashed with XXH3, seeded by the log's id, the generation and the position.
 * `check` is 24 bits of that, and `checksum` is 64 others XOR the value's own XXH3. So a record is
 * good only where and when it was written; a sweep can tell a head without reading the value; and
 * a rewrite can carry the value's hash over unchecked, so that damage stays visible.
 */
#pragma once

#include "flash/log/extent.h"

#define HEAD_FIXED 24
#define HEAD_MAX (HEAD_FIXED + FLASH_KEY_MAX)

struct head {
    struct slice key;
    uint64_t cas;
    uint32_t value_length;
    uint64_t value_hash;
};

static inline uint32_t head_size(const struct head *head)
{
    return HEAD_FIXED + (uint32_t)head->key.length;
}

static inline uint32_t head_record_length(const struct head *head)
{
    return head_size(head) + head->value_length;
}

/* Hashes the value. False if the record would be longer than `length_max`. */
bool head_describe(struct head *head, const struct flash_record *record, uint32_t length_max);

/* These ignore the length of `at`. */
void head_encode(const struct head *head, uint64_t log_id, struct extent at, char out[HEAD_MAX]);
/* False unless `bytes` begin with a head that was written there. The key points into them. */
bool head_decode(struct head *head, uint64_t log_id, struct extent at, struct slice bytes);

/* Whether these are all the bytes that were written to `extent`. */
bool record_is_intact(const char *record, uint64_t log_id, struct extent extent);
/* For one that is. */
bool record_take_value(const char *record, struct slice key, uint64_t cas, struct slice *value);
