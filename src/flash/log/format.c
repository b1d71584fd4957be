/* Encoding and checking records. */
#include "flash/log/format.h"

#include <xxhash.h>

#include "base/compiler.h"

enum {
    AT_CHECK = 8,
    AT_KEY_LENGTH = 11,
    AT_VALUE_LENGTH = 12,
    AT_CAS = 16,
};

#define CHECK_MASK UINT32_C(0xffffff)

static uint64_t hash_spans(const struct iovec *spans, size_t count)
{
    if (count == 1)
        return XXH3_64bits(spans->iov_base, spans->iov_len);
    XXH3_state_t state;
    XXH3_INITSTATE(&state);
    XXH3_64bits_reset(&state);
    for (size_t i = 0; i < count; i++)
        XXH3_64bits_update(&state, spans[i].iov_base, spans[i].iov_len);
    return XXH3_64bits_digest(&state);
}

bool head_describe(struct head *head, const struct flash_record *record, uint32_t length_max)
{
    assert(record->key.length > 0 && record->key.length <= FLASH_KEY_MAX);
    uint64_t value_length = 0;
    for (size_t i = 0; i < record->span_count; i++)
        value_length += record->value[i].iov_len;
    if (HEAD_FIXED + record->key.length + value_length > length_max)
        return false;
    *head = (struct head){record->key, record->cas, (uint32_t)value_length,
                          hash_spans(record->value, record->span_count)};
    return true;
}

static XXH128_hash_t hash_head(const char *head, size_t size, uint64_t log_id, struct extent at)
{
    char where[12];
    put_le32(put_le64(where, at.position), at.generation);
    uint64_t seed = XXH3_64bits_withSeed(where, sizeof where, log_id);
    return XXH3_128bits_withSeed(head + AT_KEY_LENGTH, size - AT_KEY_LENGTH, seed);
}

void head_encode(const struct head *head, uint64_t log_id, struct extent at, char out[HEAD_MAX])
{
    out[AT_KEY_LENGTH] = (char)head->key.length;
    copy_bytes(put_le64(put_le32(out + AT_VALUE_LENGTH, head->value_length), head->cas), head->key);
    XXH128_hash_t hash = hash_head(out, head_size(head), log_id, at);
    put_le32(put_le64(out, hash.low64 ^ head->value_hash),
             ((uint32_t)hash.high64 & CHECK_MASK) | (uint32_t)head->key.length << 24);
}

static struct head fields_of(const char *record)
{
    return (struct head){
        .key = {record + HEAD_FIXED, (uint8_t)record[AT_KEY_LENGTH]},
        .cas = load_le64(record + AT_CAS),
        .value_length = load_le32(record + AT_VALUE_LENGTH),
    };
}

bool head_decode(struct head *head, uint64_t log_id, struct extent at, struct slice bytes)
{
    if (bytes.length < HEAD_FIXED)
        return false;
    *head = fields_of(bytes.data);
    if (head->key.length == 0 || head_size(head) > bytes.length ||
        head->value_length > RECORD_LENGTH_MAX - head_size(head))
        return false;
    XXH128_hash_t hash = hash_head(bytes.data, head_size(head), log_id, at);
    head->value_hash = hash.low64 ^ load_le64(bytes.data);
    return ((hash.high64 ^ load_le32(bytes.data + AT_CHECK)) & CHECK_MASK) == 0;
}

bool record_is_intact(const char *record, uint64_t log_id, struct extent extent)
{
    struct head head;
    return head_decode(&head, log_id, extent, (struct slice){record, extent.length}) &&
           head_record_length(&head) == extent.length &&
           XXH3_64bits(record + head_size(&head), head.value_length) == head.value_hash;
}

bool record_take_value(const char *record, struct slice key, uint64_t cas, struct slice *value)
{
    struct head head = fields_of(record);
    if (!slice_equal(head.key, key) || (cas != FLASH_ANY_CAS && cas != head.cas))
        return false;
    *value = (struct slice){record + head_size(&head), head.value_length};
    return true;
}
