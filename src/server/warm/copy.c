/* Running the stages of a copy in turn, and logging how it ends. */
#include "server/warm/copy.h"

#include <inttypes.h>

#include "base/log.h"
#include "server/warm/fetch.h"
#include "server/warm/greeting.h"
#include "server/warm/survey.h"

/* A full list names items for over a quarter of the memory, so fewer rounds than this fill it. */
#define ROUNDS_MAX 8

/* Sets `more` if another round could copy more. */
static bool copy_round(struct warm_job *job, bool again, bool *more)
{
    uint64_t before = counter_read(&job->copied_items);
    struct key_list keys;
    bool full = false;
    bool finished = key_list_open(&keys, job->cache, job->worker)
                        ? survey_source(job, &keys, again) && fetch_items(job, &keys, &full)
                        : job_fail(job, "cannot reserve memory for its keys: %m");
    *more = !full && keys.dropped > 0 && counter_read(&job->copied_items) > before;
    key_list_close(&keys);
    return finished;
}

static bool copy_all(struct warm_job *job)
{
    if (!greet_source(job))
        return false;
    log_info("warming from %s, which has %" PRIu64 " items", job->name,
             counter_read(&job->source_items));
    bool more = true;
    for (unsigned round = 0; more && round < ROUNDS_MAX; round++) {
        if (!copy_round(job, round > 0, &more))
            return false;
    }
    return true;
}

enum warm_state warm_copy_give_up(const struct warm_job *job)
{
    log_warning("warming from %s failed after %" PRIu64 " items: %s", job->name,
                counter_read(&job->copied_items), job->failure.text);
    return WARM_FAILED;
}

enum warm_state warm_copy(struct warm_job *job)
{
    int64_t started_ms = job_now_ms(job);
    bool finished = copy_all(job);
    uint64_t copied = counter_read(&job->copied_items);
    if (job_is_cancelled(job)) {
        log_notice("warming from %s ended after %" PRIu64 " items, because %s", job->name, copied,
                   job->stopping ? "the server is stopping" : "of flush_all");
    } else if (finished) {
        log_notice("warmed from %s in %.2f s: %" PRIu64 " items copied, %" PRIu64
                   " skipped, and %" PRIu64 " did not fit",
                   job->name, (double)(job_now_ms(job) - started_ms) / 1000, copied,
                   counter_read(&job->skipped_items), counter_read(&job->left_out_items));
    } else {
        return warm_copy_give_up(job);
    }
    return WARM_DONE;
}
