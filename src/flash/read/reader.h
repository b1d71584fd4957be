/*
 * One event loop's reads, from their start to their verdict. See flash_read_start().
 *
 *     start -> waiting -> io_uring ---------------> check -> finished
 *                 |          | short, or failed       ^
 *                 +----------+-> pool -> inbox -------+
 */
#pragma once

#include "flash/log/writer.h"
#include "flash/read/pool.h"
#include "flash/read/uring.h"

/* Only its own thread uses it, though others post to the inbox and read the last three fields. */
struct flash_reader {
    _Alignas(CACHE_LINE) struct writer *writer;
    struct read_pool *pool;
    uint64_t log_id;
    struct uring *uring; /* or NULL */
    struct flash_inbox inbox;
    struct list waiting;

    counter waiting_count;
    _Atomic bool uses_uring;
    struct flash_tally tally;
};

/* False, with errno set, on failure. It must be closed in either case, once the pool has stopped.
 */
bool reader_open(struct flash_reader *reader, struct writer *writer, struct read_pool *pool,
                 uint64_t log_id, bool io_uring);
void reader_close(struct flash_reader *reader);

bool reader_start(struct flash_reader *reader, struct flash_read *read, struct flash_place place,
                  void *memory);
void reader_submit(struct flash_reader *reader);
void reader_collect(struct flash_reader *reader, struct list *finished);
