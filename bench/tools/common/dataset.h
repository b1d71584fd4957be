/*
 * The keys and values of every workload. A value follows from its key, so a reply can be checked
 * to the last byte with no record of what was stored, and the no-cache server can make one up.
 *
 *     key      key:00000000000f423f
 *     value        00000000000f423f  filler, from an offset that the key chooses ...
 */
#pragma once

#include <endian.h>
#include <stdint.h>

#include "common/buffer.h"

#define KEY_LENGTH 20
#define STAMP_LENGTH 16
#define FILLER_OFFSETS 256
#define VALUE_MAX ((uint32_t)16 << 20)

struct key {
    char text[KEY_LENGTH];
};

/* Writes eight hex digits: one nibble is spread to each byte, and all are converted at once. */
static inline void put_hex(char *out, uint32_t number)
{
    const uint64_t each_byte = 0x0101010101010101;
    uint64_t nibbles = number;
    nibbles = (nibbles | nibbles << 16) & 0x0000ffff0000ffff;
    nibbles = (nibbles | nibbles << 8) & 0x00ff00ff00ff00ff;
    nibbles = (nibbles | nibbles << 4) & 0x0f * each_byte;
    uint64_t letters = (nibbles + 6 * each_byte) >> 4 & each_byte;
    uint64_t digits = htobe64(nibbles + '0' * each_byte + ('a' - '9' - 1) * letters);
    memcpy(out, &digits, sizeof(digits));
}

static inline void key_init(struct key *key, uint64_t id)
{
    char *digits = put(key->text, SLICE("key:"));
    put_hex(digits, (uint32_t)(id >> 32));
    put_hex(digits + 8, (uint32_t)id);
}

static inline struct slice key_slice(const struct key *key)
{
    return (struct slice){key->text, KEY_LENGTH};
}

struct dataset {
    enum {
        SIZES_FIXED,
        SIZES_UNIFORM,
        SIZES_LOGNORMAL
    } distribution;
    uint32_t smallest;
    uint32_t largest;
    double median;
    double sigma;
    char *filler;
};

#define DATASET_SIZES_SYNTAX "N, uniform:MIN:MAX or lognormal:MEDIAN:SIGMA:MAX"

void dataset_open(struct dataset *dataset, const char *sizes);
void dataset_close(struct dataset *dataset);

uint32_t dataset_draw_length(const struct dataset *dataset, uint64_t id);

static inline uint32_t value_length_of(const struct dataset *dataset, uint64_t id)
{
    return dataset->distribution == SIZES_FIXED ? dataset->largest
                                                : dataset_draw_length(dataset, id);
}

struct value {
    struct slice stamp;
    struct slice filler;
};

static inline struct value value_of(const struct dataset *dataset, const struct key *key,
                                    uint32_t length)
{
    const char *key_end = key->text + KEY_LENGTH;
    size_t stamp_length = MIN(length, STAMP_LENGTH);
    size_t offset = (size_t)(key_end[-2] * 17 + key_end[-1]) % FILLER_OFFSETS;
    return (struct value){{key_end - stamp_length, stamp_length},
                          {dataset->filler + offset, length - stamp_length}};
}

static inline char *put_value(char *out, struct value value)
{
    /* A copy of constant length is inlined. */
    if (likely(value.stamp.length == STAMP_LENGTH))
        return put(put(out, (struct slice){value.stamp.data, STAMP_LENGTH}), value.filler);
    return put(out, value.stamp);
}

/* `bytes` must have the value's length. */
static inline bool value_matches(struct value value, const char *bytes)
{
    if (likely(value.stamp.length == STAMP_LENGTH))
        return memcmp(bytes, value.stamp.data, STAMP_LENGTH) == 0 &&
               memcmp(bytes + STAMP_LENGTH, value.filler.data, value.filler.length) == 0;
    return memcmp(bytes, value.stamp.data, value.stamp.length) == 0;
}
