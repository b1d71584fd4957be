/* Walking the records of a segment that is about to be dropped. */
#include "flash/log/sweep.h"

#include <stdlib.h>

#include "flash/log/fetch.h"

bool sweep_init(struct sweep *sweep, struct appender *appender)
{
    const struct writer *writer = appender->writer;
    *sweep = (struct sweep){
        .appender = appender,
        .memory = malloc(fetch_size(writer->disk, writer->buffer_size)),
    };
    return sweep->memory != NULL;
}

void sweep_destroy(struct sweep *sweep)
{
    free(sweep->memory);
}

enum flash_keep sweep_begin(struct sweep *sweep)
{
    sweep->plan = appender_plan_sweep(sweep->appender);
    if (sweep->plan.victim.generation != 0)
        segments_condemn(sweep->appender->segments, sweep->plan.victim);
    sweep->next = sweep->plan.victim.position;
    sweep->window = (struct extent){0};
    return sweep->plan.keep;
}

void sweep_end(struct sweep *sweep)
{
    if (sweep->plan.victim.generation != 0)
        segments_drop(sweep->appender->segments, sweep->plan.victim);
    sweep->plan = (struct cleaning_plan){0};
}

/* ---- The window ---- */

static uint32_t bytes_from(const struct sweep *sweep, uint64_t position)
{
    return (uint32_t)(extent_end(sweep->plan.victim) - position);
}

static bool move_window(struct sweep *sweep, uint64_t position)
{
    struct writer *writer = sweep->appender->writer;
    struct extent window = {position, MIN(writer->buffer_size, bytes_from(sweep, position)),
                            sweep->plan.victim.generation};
    struct flash_transfer transfer;
    sweep->window_bytes = fetch_begin(writer, window, sweep->memory, &transfer);
    int error = disk_read(writer->disk, transfer);
    sweep->window = error ? (struct extent){0} : window;
    counter_add(&sweep->tally.objects_read, 1);
    counter_add(&sweep->tally.bytes_read, window.length);
    if (error) {
        counter_add(&sweep->tally.read_errors, 1);
        disk_complain(writer->disk, position, "cannot read", error);
    }
    return !error;
}

/* The bytes at `position`: as many as are wanted, or a window's worth; or none after an error. */
static struct slice look_at(struct sweep *sweep, uint64_t position, uint32_t wanted)
{
    wanted = MIN(MIN(wanted, bytes_from(sweep, position)), sweep->appender->writer->buffer_size);
    bool is_in_window =
        position >= sweep->window.position && position + wanted <= extent_end(sweep->window);
    if (!is_in_window && !move_window(sweep, position))
        return (struct slice){0};
    return (struct slice){sweep->window_bytes + (position - sweep->window.position), wanted};
}

/* ---- Records ---- */

static bool is_over(const struct sweep *sweep)
{
    return sweep->plan.allowance == 0 || sweep->next >= extent_end(sweep->plan.victim) ||
           !segments_is_live(sweep->appender->segments, sweep->plan.victim);
}

bool sweep_next(struct sweep *sweep, struct flash_entry *entry)
{
    struct head *head = &sweep->head;
    while (!is_over(sweep)) {
        struct extent at = {.position = sweep->next, .generation = sweep->plan.victim.generation};
        struct slice bytes = look_at(sweep, at.position, HEAD_MAX);
        if (bytes.length == 0) {
            sweep->next += sweep->appender->writer->buffer_size;
        } else if (!head_decode(head, sweep->appender->log_id, at, bytes) ||
                   head_record_length(head) > bytes_from(sweep, at.position)) {
            /* Damage, or the gap that a restart leaves. */
            sweep->next += RECORD_ALIGNMENT;
        } else {
            at.length = head_record_length(head);
            sweep->record = at;
            sweep->next += padded(at.length);
            head->key.data = memcpy(sweep->key, head->key.data, head->key.length);
            *entry = (struct flash_entry){head->key, head->cas, place_of(at)};
            return true;
        }
    }
    return false;
}

static enum flash_status copy_record(struct sweep *sweep, unsigned patience_ms,
                                     struct flash_place *place)
{
    struct appender *appender = sweep->appender;
    uint64_t position = sweep->record.position + head_size(&sweep->head);
    uint32_t rest = sweep->head.value_length;
    enum flash_status status = appender_begin(appender, &sweep->head, true, patience_ms);
    while (status == FLASH_OK && rest > 0) {
        struct slice part = look_at(sweep, position, rest);
        if (part.length == 0) {
            appender_seal(appender);
            return FLASH_FAILING;
        }
        status = appender_put(appender, part);
        position += part.length;
        rest -= (uint32_t)part.length;
    }
    return status == FLASH_OK ? appender_finish(appender, place) : status;
}

enum flash_status sweep_rewrite(struct sweep *sweep, unsigned patience_ms,
                                struct flash_place *place)
{
    uint32_t size = padded(sweep->record.length);
    enum flash_status status =
        size <= sweep->plan.allowance ? copy_record(sweep, patience_ms, place) : FLASH_FULL;
    if (status == FLASH_OK) {
        sweep->plan.allowance -= size;
        counter_add(&sweep->tally.compact_rescues, 1);
    } else if (status != FLASH_BUSY) {
        counter_add(&sweep->tally.compact_lost, 1);
    }
    return status;
}
