/* Sending each read on its way, and judging what comes back. */
#include "flash/read/reader.h"

#include "flash/log/fetch.h"
#include "flash/log/format.h"

bool reader_open(struct flash_reader *reader, struct writer *writer, struct read_pool *pool,
                 uint64_t log_id, bool io_uring)
{
    *reader = (struct flash_reader){.writer = writer, .pool = pool, .log_id = log_id};
    list_init(&reader->waiting);
    if (!inbox_open(&reader->inbox))
        return false;
    reader->uring = io_uring ? uring_open(writer->disk, reader->inbox.bell) : NULL;
    reader->uses_uring = reader->uring != NULL;
    return true;
}

void reader_close(struct flash_reader *reader)
{
    uring_close(reader->uring);
    inbox_close(&reader->inbox);
}

/* Nothing keeps a segment from being reused during a read. The checksum tells if it was. */
static enum flash_outcome judge(struct flash_reader *reader, const struct flash_read *read)
{
    struct disk *disk = reader->writer->disk;
    struct extent extent = extent_of(read->place);
    if (read->error) {
        counter_add(&reader->tally.read_errors, 1);
        disk_complain(disk, extent.position, "cannot read", read->error);
        return FLASH_READ_FAILED;
    }
    if (record_is_intact(read->record, reader->log_id, extent))
        return FLASH_READ_GOOD;
    if (!segments_is_live(reader->writer->segments, extent))
        return FLASH_READ_GONE;
    counter_add(&reader->tally.reads_damaged, 1);
    disk_complain(disk, extent.position, "a value is not as it was written", 0);
    return FLASH_READ_DAMAGED;
}

bool reader_start(struct flash_reader *reader, struct flash_read *read, struct flash_place place,
                  void *memory)
{
    struct segments *segments = reader->writer->segments;
    struct extent extent = extent_of(place);
    *read =
        (struct flash_read){.place = place, .outcome = FLASH_READ_GONE, .inbox = &reader->inbox};
    list_node_init(&read->node);
    if (!segments_is_live(segments, extent))
        return true;

    segments_note_read(segments, extent);
    counter_add(&reader->tally.objects_read, 1);
    counter_add(&reader->tally.bytes_read, padded(extent.length));
    read->record = fetch_begin(reader->writer, extent, memory, &read->transfer);
    if (read->transfer.length == 0) {
        read->outcome = judge(reader, read);
        return true;
    }
    list_append(&reader->waiting, &read->node);
    counter_add(&reader->waiting_count, 1);
    return false;
}

void reader_submit(struct flash_reader *reader)
{
    if (load_relaxed(&reader->uses_uring)) {
        counter_subtract(&reader->waiting_count, uring_submit(reader->uring, &reader->waiting));
        if (!uring_is_jammed(reader->uring))
            return;
        store_relaxed(&reader->uses_uring, false);
    }
    store_relaxed(&reader->waiting_count, 0);
    read_pool_submit(reader->pool, &reader->waiting);
}

void reader_collect(struct flash_reader *reader, struct list *finished)
{
    struct list done, undone;
    list_init(&done);
    list_init(&undone);
    inbox_collect(&reader->inbox, &done);
    if (reader->uring)
        uring_reap(reader->uring, &done, &undone);
    read_pool_submit(reader->pool, &undone);
    reader_submit(reader);

    LIST_EACH(node, &done)
        READ_AT(node)->outcome = judge(reader, READ_AT(node));
    list_append_all(finished, &done);
}
