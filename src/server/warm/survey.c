/* Asking the source for its key dump, and filing each key by how long it has been idle. */
#include "server/warm/survey.h"

#include "cache/warming.h"
#include "server/util/words.h"
#include "server/warm/replies.h"

/* A walk of the index lists every key. One of the queues misses those that move meanwhile. */
#define COMMAND "lru_crawler metadump hash"
/* memcached has one crawler, which may be at other work. */
#define BUSY_SECONDS_MAX 60
/* A dump with this many more rows than twice the source's items is taken to be endless. */
#define ROWS_SLACK 10000000

/* Leaves the dump's first row, or its END, in `line`. */
static bool start_dump(struct warm_job *job, struct slice *line)
{
    int64_t deadline_ms = job_now_ms(job) + BUSY_SECONDS_MAX * INT64_C(1000);
    for (;;) {
        if (!job_ask(job, SLICE(COMMAND "\r\n")) || !job_read_line(job, line) ||
            (word_is(*line, "OK") && !job_read_line(job, line)))
            return false;
        if (!reply_is_busy(*line) || job_now_ms(job) > deadline_ms)
            return true;
        if (!job_wait(job)) /* nothing is due, so this is a nap */
            return false;
    }
}

/*
 * memcached's time of last use misses an item's first read, and trails later ones. So an item that
 * it has seen read was used at some time between then and now: take the middle.
 */
static uint64_t idle_seconds(const struct warm_job *job, const struct dump_row *row)
{
    uint64_t idle = job->source_time - MIN(row->last_use, job->source_time);
    return row->fetched && !job->source_is_hearth ? idle / 2 : idle;
}

static bool is_wanted(struct warm_job *job, struct slice name)
{
    struct cache_key key = cache_key_of(job->worker, name);
    cache_batch_begin(job->worker);
    bool wanted = cache_warming_wants(job->worker, &key);
    cache_batch_end(job->worker);
    return wanted;
}

bool survey_source(struct warm_job *job, struct key_list *keys, bool again)
{
    struct slice line;
    if (!start_dump(job, &line))
        return false;

    uint64_t unwanted = 0;
    for (job->listed = 0; !word_is(line, "END"); job->listed++) {
        struct dump_row row;
        if (!reply_parse_row(line, &row))
            return job_reject(job, COMMAND, line);
        if (job->listed > ROWS_SLACK &&
            (job->listed - ROWS_SLACK) / 2 > counter_read(&job->source_items))
            return job_fail(job, "it lists far more keys than it has");

        struct slice key = {row.key, row.key_length};
        if (again && !is_wanted(job, key))
            unwanted++;
        else
            key_list_add(keys, key, idle_seconds(job, &row));
        if (!job_read_line(job, &line))
            return false;
    }
    key_list_sort(keys);

    /* Each dump counts every key afresh. */
    store_relaxed(&job->skipped_items, unwanted - MIN(counter_read(&job->copied_items), unwanted));
    store_relaxed(&job->left_out_items, 0);
    return true;
}
