/* Finding room for a record, and copying it into the write buffers. */
#include "flash/log/appender.h"

/* So often, as the last free segment fills, the reserve is worked out again. */
#define RESERVE_REVIEWS 16

void appender_init(struct appender *appender, struct writer *writer, uint64_t log_id)
{
    *appender = (struct appender){
        .segments = writer->segments,
        .writer = writer,
        .log_id = log_id,
        .cleaning = cleaning_for(writer->segments),
    };
}

void appender_resume(struct appender *appender, uint64_t log_id, struct extent records)
{
    appender->log_id = log_id;
    if (records.generation == 0)
        return;
    appender->open = records;
    appender->open.length = segments_capacity(appender->segments);
    appender->used = (uint32_t)round_up(records.length, FLASH_BLOCK);
}

static uint32_t room_left(const struct appender *appender)
{
    return appender->open.length - appender->used;
}

static struct extent next_extent(const struct appender *appender, uint32_t length)
{
    return (struct extent){appender->open.position + appender->used, length,
                           appender->open.generation};
}

/* ---- Buffers ---- */

static void submit_buffer(struct appender *appender)
{
    if (appender->buffer)
        writer_submit(appender->writer, appender->buffer_used);
    appender->buffer = NULL;
    appender->buffer_used = appender->buffer_size = 0;
}

static enum flash_status take_buffer(struct appender *appender)
{
    enum flash_status status = writer_await(appender->writer, 1, appender->patience_ms);
    if (status != FLASH_OK)
        return status;
    appender->buffer_size = MIN(appender->writer->buffer_size, room_left(appender));
    appender->buffer = writer_take(appender->writer, next_extent(appender, appender->buffer_size));
    return FLASH_OK;
}

/* Waits before a record is begun, since giving up in the middle wastes the rest of the segment. */
static enum flash_status await_buffers(struct appender *appender, uint32_t size)
{
    struct writer *writer = appender->writer;
    uint32_t beyond = size - MIN(size, appender->buffer_size - appender->buffer_used);
    unsigned needed = (beyond + writer->buffer_size - 1) / writer->buffer_size;
    if (appender->patience_ms > 0)
        needed = MIN(needed, writer->buffer_count - 1);
    return needed == 0 ? FLASH_OK : writer_await(writer, needed, appender->patience_ms);
}

/* ---- Segments ---- */

void appender_seal(struct appender *appender)
{
    submit_buffer(appender);
    if (appender->open.generation != 0)
        segments_seal(appender->segments, appender->open);
    appender->open = (struct extent){0};
    appender->used = appender->reserve_good_until = 0;
}

/* The writer drops a segment that it cannot write. */
static void notice_drop(struct appender *appender)
{
    if (appender->open.generation != 0 && !segments_is_live(appender->segments, appender->open))
        appender_seal(appender);
}

static bool leaves_reserve(struct appender *appender, uint32_t size)
{
    if (appender->used >= appender->reserve_good_until) {
        appender->reserve =
            cleaning_plan(&appender->cleaning, appender->segments, room_left(appender)).allowance;
        appender->reserve_good_until = appender->used + appender->open.length / RESERVE_REVIEWS;
    }
    return size + appender->reserve <= room_left(appender);
}

static bool find_room(struct appender *appender, uint32_t size)
{
    notice_drop(appender);
    if (size > room_left(appender)) {
        if (segments_free_count(appender->segments) == 0)
            return false;
        appender_seal(appender);
        appender->open = segments_open(appender->segments);
    }
    return appender->is_rewrite || segments_free_count(appender->segments) > 0 ||
           leaves_reserve(appender, size);
}

struct cleaning_plan appender_plan_sweep(struct appender *appender)
{
    struct segments *segments = appender->segments;
    notice_drop(appender);
    if (segments->count == 1)
        appender_seal(appender);
    /* Releases may have freed one since the log was found full. */
    if (segments_free_count(segments) > 0)
        return (struct cleaning_plan){.keep = FLASH_KEEP_NONE};
    appender->reserve_good_until = 0;
    return cleaning_plan(&appender->cleaning, segments, room_left(appender));
}

/* ---- Records ---- */

enum flash_status appender_put(struct appender *appender, struct slice bytes)
{
    while (bytes.length > 0) {
        enum flash_status status = appender->buffer ? FLASH_OK : take_buffer(appender);
        if (status != FLASH_OK) {
            appender_seal(appender);
            return status;
        }
        uint32_t length =
            (uint32_t)MIN(bytes.length, appender->buffer_size - appender->buffer_used);
        copy_bytes(appender->buffer + appender->buffer_used, slice_take(&bytes, length));
        appender->buffer_used += length;
        appender->used += length;
        if (appender->buffer_used == appender->buffer_size)
            submit_buffer(appender);
    }
    return FLASH_OK;
}

enum flash_status appender_begin(struct appender *appender, const struct head *head,
                                 bool is_rewrite, unsigned patience_ms)
{
    if (writer_is_failing(appender->writer))
        return FLASH_FAILING;
    appender->is_rewrite = is_rewrite;
    appender->patience_ms = patience_ms;
    uint32_t length = head_record_length(head);
    enum flash_status status =
        find_room(appender, padded(length)) ? await_buffers(appender, padded(length)) : FLASH_FULL;
    if (status != FLASH_OK)
        return status;

    char bytes[HEAD_MAX];
    appender->record = next_extent(appender, length);
    head_encode(head, appender->log_id, appender->record, bytes);
    return appender_put(appender, (struct slice){bytes, head_size(head)});
}

enum flash_status appender_finish(struct appender *appender, struct flash_place *place)
{
    static const char zeros[RECORD_ALIGNMENT];
    struct extent record = appender->record;
    uint32_t size = padded(record.length);
    enum flash_status status = appender_put(appender, (struct slice){zeros, size - record.length});
    if (status != FLASH_OK)
        return status;
    assert(next_extent(appender, 0).position == record.position + size);
    if (!segments_add(appender->segments, record))
        return FLASH_FAILING;

    if (appender->is_rewrite)
        cleaning_note_rewrite(&appender->cleaning, size);
    else
        cleaning_note_append(&appender->cleaning, size);
    counter_add(&appender->tally.objects_written, 1);
    counter_add(&appender->tally.bytes_written, size);
    *place = place_of(record);
    return FLASH_OK;
}

enum flash_status appender_append(struct appender *appender, const struct flash_record *record,
                                  unsigned patience_ms, struct flash_place *place)
{
    struct head head;
    if (!head_describe(&head, record,
                       MIN(segments_capacity(appender->segments), RECORD_LENGTH_MAX)))
        return FLASH_TOO_LARGE;
    enum flash_status status = appender_begin(appender, &head, false, patience_ms);
    for (size_t i = 0; i < record->span_count && status == FLASH_OK; i++)
        status = appender_put(appender,
                              (struct slice){record->value[i].iov_base, record->value[i].iov_len});
    return status == FLASH_OK ? appender_finish(appender, place) : status;
}

void appender_flush(struct appender *appender)
{
    submit_buffer(appender);
    writer_drain(appender->writer);
}
