/*
 * Writing and reading the bytes of a snapshot. Nothing here knows how a cache lays out its memory.
 *
 *     | header | log | record, key, value | record, key, value | ... | 0 | checksum |
 *
 * Only version 2 has the state of a flash log, and records of stubs, whose value is a place.
 *
 * A writer or a reader keeps its first failure in `status`, and does nothing after it.
 */
#pragma once

#include <xxhash.h>

#include "base/compiler.h"
#include "cache/snapshot.h"

#define SNAPSHOT_NEVER UINT64_MAX
#define SNAPSHOT_BUFFER (128 * KIB)
#define SNAPSHOT_RECORD_SIZE 30

/* Every other time in a snapshot counts from the moment that the header gives. */
struct snapshot_header {
    uint64_t wall_ms;
    uint64_t steady_ms;
    uint64_t boot_id;
    uint64_t flush_in_ms; /* or SNAPSHOT_NEVER */
    uint64_t next_cas;
    uint32_t log_length; /* 0 for none; the state follows the header as a value does a record */
};

struct snapshot_record {
    struct slice key; /* when read, valid until the reader is used again */
    uint32_t value_length;
    uint32_t client_flags;
    uint32_t idle_ms;
    uint64_t ttl_ms; /* or SNAPSHOT_NEVER */
    uint64_t cas;
    enum cache_queue queue;
    unsigned heat;
    bool fetched, stale, recache_claimed, binary_key, is_stub;
};

static inline uint64_t snapshot_size_of(const struct snapshot_record *record)
{
    return SNAPSHOT_RECORD_SIZE + record->key.length + record->value_length;
}

struct snapshot_writer {
    XXH3_state_t checksum; /* of all that has left the buffer */
    const struct snapshot_stream *sink;
    enum snapshot_status status;
    size_t length;
    char buffer[SNAPSHOT_BUFFER];
};

void snapshot_write_header(struct snapshot_writer *writer, const struct snapshot_stream *sink,
                           const struct snapshot_header *header);
/* Follow it with the whole value, in any number of parts. */
void snapshot_write_record(struct snapshot_writer *writer, const struct snapshot_record *record);
void snapshot_write_value(struct snapshot_writer *writer, struct slice part);
void snapshot_write_end(struct snapshot_writer *writer);

struct snapshot_reader {
    XXH3_state_t checksum; /* of all that came before the buffer's start */
    const struct snapshot_stream *source;
    enum snapshot_status status;
    bool has_log;
    uint32_t value_left;
    struct slice unread;
    char buffer[SNAPSHOT_BUFFER];
};

bool snapshot_read_header(struct snapshot_reader *reader, const struct snapshot_stream *source,
                          struct snapshot_header *header);
/* Skips what is left of the last value. False at the end: only then does `status` vouch for all. */
bool snapshot_read_record(struct snapshot_reader *reader, struct snapshot_record *record);
/* The next part of the record's value. False when there is no more, or on failure. */
bool snapshot_read_value(struct snapshot_reader *reader, struct slice *part);
