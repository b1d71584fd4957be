/* Encoding and decoding a snapshot, through a buffer and under a checksum. */
#include "cache/snapshot/format.h"

#include <endian.h>

#include "cache/memory/item.h"

#define MAGIC SLICE("\x89HEARTH\n")
#define VERSION 1
#define VERSION_WITH_LOG 2
#define LOG_LENGTH_MAX (256 * MIB)
/* In a record's value length. */
#define STUB_BIT (UINT32_C(1) << 31)
#define HEADER_FIELDS_SIZE 40

/* Times and the CAS counter stay below these, so that sums of them cannot overflow. */
#define TIME_END ((uint64_t)1 << 60)
#define CAS_END ((uint64_t)1 << 63)

/* A record's marks. */
enum {
    QUEUE_MASK = 3,
    HEAT_SHIFT = 2,
    HEAT_MASK = 3,
    FETCHED = 1 << 4,
    STALE = 1 << 5,
    RECACHE_CLAIMED = 1 << 6,
    BINARY_KEY = 1 << 7,
};
_Static_assert(CACHE_HOT == 0 && CACHE_WARM == 1 && CACHE_COLD == 2 && CACHE_TEMP == 3,
               "files that exist name the queues by these numbers");

/* ---- Writing ---- */

static void flush(struct snapshot_writer *writer)
{
    const struct snapshot_stream *sink = writer->sink;
    XXH3_64bits_update(&writer->checksum, writer->buffer, writer->length);
    if (writer->status == SNAPSHOT_OK &&
        !sink->write(sink->context, (struct slice){writer->buffer, writer->length}))
        writer->status = SNAPSHOT_STREAM_FAILED;
    writer->length = 0;
}

/* Returns where to put the next `length` bytes, which are few. */
static char *reserve(struct snapshot_writer *writer, size_t length)
{
    if (writer->length + length > SNAPSHOT_BUFFER)
        flush(writer);
    writer->length += length;
    return writer->buffer + writer->length - length;
}

static char *put(char *out, uint64_t number, size_t width)
{
    number = htole64(number);
    memcpy(out, &number, width);
    return out + width;
}

void snapshot_write_header(struct snapshot_writer *writer, const struct snapshot_stream *sink,
                           const struct snapshot_header *header)
{
    writer->sink = sink;
    writer->status = SNAPSHOT_OK;
    writer->length = 0;
    XXH3_64bits_reset(&writer->checksum);

    char *out = copy_bytes(reserve(writer, MAGIC.length + 4 + HEADER_FIELDS_SIZE), MAGIC);
    out = put(out, header->log_length ? VERSION_WITH_LOG : VERSION, 4);
    out = put(out, header->wall_ms, 8);
    out = put(out, header->steady_ms, 8);
    out = put(out, header->boot_id, 8);
    out = put(out, header->flush_in_ms, 8);
    put(out, header->next_cas, 8);
    if (header->log_length)
        put(reserve(writer, 4), header->log_length, 4);
}

void snapshot_write_record(struct snapshot_writer *writer, const struct snapshot_record *record)
{
    unsigned marks = record->queue | record->heat << HEAT_SHIFT | (record->fetched ? FETCHED : 0) |
                     (record->stale ? STALE : 0) | (record->recache_claimed ? RECACHE_CLAIMED : 0) |
                     (record->binary_key ? BINARY_KEY : 0);
    char *out = reserve(writer, SNAPSHOT_RECORD_SIZE + record->key.length);
    out = put(out, record->key.length, 1);
    out = put(out, marks, 1);
    out = put(out, record->value_length | (record->is_stub ? STUB_BIT : 0), 4);
    out = put(out, record->client_flags, 4);
    out = put(out, record->idle_ms, 4);
    out = put(out, record->ttl_ms, 8);
    out = put(out, record->cas, 8);
    copy_bytes(out, record->key);
}

void snapshot_write_value(struct snapshot_writer *writer, struct slice part)
{
    while (part.length > 0) {
        if (writer->length == SNAPSHOT_BUFFER)
            flush(writer);
        size_t length = MIN(part.length, SNAPSHOT_BUFFER - writer->length);
        copy_bytes(reserve(writer, length), slice_take(&part, length));
    }
}

void snapshot_write_end(struct snapshot_writer *writer)
{
    put(reserve(writer, 1), 0, 1);
    flush(writer);
    put(reserve(writer, 8), XXH3_64bits_digest(&writer->checksum), 8);
    flush(writer);
}

/* ---- Reading ---- */

/* Is `condition`, unless the reader has failed before. */
static bool require(struct snapshot_reader *reader, bool condition, enum snapshot_status otherwise)
{
    if (unlikely(!condition) && reader->status == SNAPSHOT_OK)
        reader->status = otherwise;
    return reader->status == SNAPSHOT_OK;
}

/* Moves what has been read out of the buffer, and into the checksum. */
static void shift(struct snapshot_reader *reader)
{
    XXH3_64bits_update(&reader->checksum, reader->buffer,
                       (size_t)(reader->unread.data - reader->buffer));
    memmove(reader->buffer, reader->unread.data, reader->unread.length);
    reader->unread.data = reader->buffer;
}

/* Whether `length` more bytes, which are few, could be brought into the buffer. */
static bool has(struct snapshot_reader *reader, size_t length)
{
    const struct snapshot_stream *source = reader->source;
    struct slice *unread = &reader->unread;
    while (unlikely(unread->length < length)) {
        shift(reader);
        ssize_t got = source->read(source->context, reader->buffer + unread->length,
                                   SNAPSHOT_BUFFER - unread->length);
        if (!require(reader, got >= 0, SNAPSHOT_STREAM_FAILED) || got == 0)
            return false;
        unread->length += (size_t)got;
    }
    return true;
}

static bool need(struct snapshot_reader *reader, size_t length)
{
    return reader->status == SNAPSHOT_OK &&
           require(reader, has(reader, length), SNAPSHOT_TRUNCATED);
}

static uint64_t take(struct snapshot_reader *reader, size_t width)
{
    uint64_t number = 0;
    memcpy(&number, slice_take(&reader->unread, width).data, width);
    return le64toh(number);
}

static bool is_delay(uint64_t ms)
{
    return ms < TIME_END || ms == SNAPSHOT_NEVER;
}

static bool read_magic_and_version(struct snapshot_reader *reader)
{
    size_t length = has(reader, MAGIC.length) ? MAGIC.length : reader->unread.length;
    bool ours = slice_starts_with(MAGIC, slice_take(&reader->unread, length));
    if (!require(reader, ours, SNAPSHOT_FOREIGN) || !need(reader, 4))
        return false;
    uint64_t version = take(reader, 4);
    reader->has_log = version == VERSION_WITH_LOG;
    return require(reader, version == VERSION || reader->has_log,
                   version > VERSION ? SNAPSHOT_NEWER : SNAPSHOT_DAMAGED);
}

bool snapshot_read_header(struct snapshot_reader *reader, const struct snapshot_stream *source,
                          struct snapshot_header *header)
{
    reader->source = source;
    reader->status = SNAPSHOT_OK;
    reader->value_left = 0;
    reader->unread = (struct slice){reader->buffer, 0};
    XXH3_64bits_reset(&reader->checksum);

    if (!read_magic_and_version(reader) || !need(reader, HEADER_FIELDS_SIZE))
        return false;
    header->wall_ms = take(reader, 8);
    header->steady_ms = take(reader, 8);
    header->boot_id = take(reader, 8);
    header->flush_in_ms = take(reader, 8);
    header->next_cas = take(reader, 8);
    header->log_length = reader->has_log && need(reader, 4) ? (uint32_t)take(reader, 4) : 0;
    reader->value_left = header->log_length;
    return require(reader,
                   header->wall_ms < TIME_END && header->steady_ms < TIME_END &&
                       is_delay(header->flush_in_ms) && header->next_cas > 0 &&
                       header->next_cas < CAS_END && header->log_length <= LOG_LENGTH_MAX,
                   SNAPSHOT_DAMAGED);
}

static void read_end(struct snapshot_reader *reader)
{
    shift(reader);
    uint64_t checksum = XXH3_64bits_digest(&reader->checksum);
    if (need(reader, 8))
        require(reader, take(reader, 8) == checksum && !has(reader, 1), SNAPSHOT_DAMAGED);
}

bool snapshot_read_record(struct snapshot_reader *reader, struct snapshot_record *record)
{
    for (struct slice skipped; snapshot_read_value(reader, &skipped);)
        continue;
    if (!need(reader, 1))
        return false;
    size_t key_length = take(reader, 1);
    if (key_length == 0) {
        read_end(reader);
        return false;
    }
    if (!need(reader, SNAPSHOT_RECORD_SIZE - 1 + key_length))
        return false;

    unsigned marks = (unsigned)take(reader, 1);
    record->queue = marks & QUEUE_MASK;
    record->heat = marks >> HEAT_SHIFT & HEAT_MASK;
    record->fetched = marks & FETCHED;
    record->stale = marks & STALE;
    record->recache_claimed = marks & RECACHE_CLAIMED;
    record->binary_key = marks & BINARY_KEY;
    uint32_t length = (uint32_t)take(reader, 4);
    record->is_stub = reader->has_log && length == (STUB_BIT | STUB_BYTES);
    record->value_length = reader->value_left = record->is_stub ? STUB_BYTES : length;
    record->client_flags = (uint32_t)take(reader, 4);
    record->idle_ms = (uint32_t)take(reader, 4);
    record->ttl_ms = take(reader, 8);
    record->cas = take(reader, 8);
    record->key = slice_take(&reader->unread, key_length);
    return require(reader,
                   key_length <= CACHE_KEY_MAX && record->value_length <= CACHE_ITEM_MAX &&
                       is_delay(record->ttl_ms),
                   SNAPSHOT_DAMAGED);
}

bool snapshot_read_value(struct snapshot_reader *reader, struct slice *part)
{
    if (reader->value_left == 0 || !need(reader, 1))
        return false;
    *part = slice_take(&reader->unread, MIN(reader->value_left, reader->unread.length));
    reader->value_left -= (uint32_t)part->length;
    return true;
}

enum snapshot_status snapshot_check(const struct snapshot_stream *source,
                                    struct snapshot_tally *tally)
{
    struct snapshot_reader reader;
    struct snapshot_header header;
    struct snapshot_record record;
    *tally = (struct snapshot_tally){0};
    snapshot_read_header(&reader, source, &header);
    while (snapshot_read_record(&reader, &record)) {
        tally->items++;
        tally->bytes += snapshot_size_of(&record);
    }
    return reader.status;
}
