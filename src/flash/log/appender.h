/*
 * The end of the log, which one thread at a time adds to. It copies under no lock.
 *
 * A record goes in three steps, so that it can be larger than the buffers and need not be all in
 * memory: begin, any number of appender_put(), and finish. If one fails, leave out the rest.
 */
#pragma once

#include "flash/log/cleaning.h"
#include "flash/log/format.h"
#include "flash/log/writer.h"

struct appender {
    struct segments *segments;
    struct writer *writer;
    uint64_t log_id;
    struct flash_tally tally;

    struct extent open; /* the open segment's room; of generation 0 if there is none */
    uint32_t used;      /* of that */
    char *buffer;       /* taken from the writer, or NULL */
    uint32_t buffer_used, buffer_size;

    /* In the last free segment, new records leave room for the next sweep to rewrite into. */
    struct cleaning cleaning;
    uint32_t reserve;
    uint32_t reserve_good_until; /* a value of `used` */

    /* The record in hand. */
    struct extent record;
    bool is_rewrite;
    unsigned patience_ms;
};

void appender_init(struct appender *appender, struct writer *writer, uint64_t log_id);
/* Goes on with a restored log, and with its open segment's records unless of generation 0. */
void appender_resume(struct appender *appender, uint64_t log_id, struct extent records);

enum flash_status appender_begin(struct appender *appender, const struct head *head,
                                 bool is_rewrite, unsigned patience_ms);
enum flash_status appender_put(struct appender *appender, struct slice bytes);
enum flash_status appender_finish(struct appender *appender, struct flash_place *place);

/* All three steps, as flash_append(). */
enum flash_status appender_append(struct appender *appender, const struct flash_record *record,
                                  unsigned patience_ms, struct flash_place *place);

/* Ends the open segment. A record that is begun and not finished must be the last in its own. */
void appender_seal(struct appender *appender);
/* Waits until all is on the disk. Nothing may be appended afterwards. */
void appender_flush(struct appender *appender);

/* What a sweep should do now. Seals the open segment if there is no other to take. */
struct cleaning_plan appender_plan_sweep(struct appender *appender);
