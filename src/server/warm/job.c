/* Waiting for the source, reporting progress, and saying why a copy has to end. */
#include "server/warm/job.h"

#include <inttypes.h>

#include "base/log.h"
#include "cache/warming.h"
#include "server/warm/replies.h"

#define REPORT_PERIOD_MS 5000
#define QUOTE_MAX 60

bool job_is_cancelled(const struct warm_job *job)
{
    return job->stopping || cache_warming_was_flushed(job->cache);
}

static void report_progress(struct warm_job *job)
{
    int64_t now_ms = job_now_ms(job);
    if (job->report_due_ms != 0 && now_ms < job->report_due_ms)
        return;
    if (job->report_due_ms != 0)
        log_notice("warming from %s: %" PRIu64 " of about %" PRIu64 " items listed, %" PRIu64
                   " copied",
                   job->name, job->listed, counter_read(&job->source_items),
                   counter_read(&job->copied_items));
    job->report_due_ms = now_ms + REPORT_PERIOD_MS;
}

bool job_wait(struct warm_job *job)
{
    if (job->listed > 0 && job->source->has_progressed)
        report_progress(job);
    return !job_is_cancelled(job) && source_exchange(job->source, &job->failure);
}

bool job_ask(struct warm_job *job, struct slice request)
{
    if (!source_can_send(job->source, request.length))
        return job_fail(job, "it answers requests that it has not read");
    source_send(job->source, request);
    return true;
}

bool job_read_line(struct warm_job *job, struct slice *line)
{
    while (!source_take_line(job->source, line)) {
        if (!job_wait(job))
            return false;
    }
    return true;
}

bool job_reject(struct warm_job *job, const char *command, struct slice line)
{
    line.length = MIN(line.length, QUOTE_MAX);
    if (reply_is_error(line))
        return job_fail(job, "it refused %s: %s", command, log_escape(line).text);
    if (job->keys_hidden)
        return job_fail(job, "its reply to %s makes no sense", command);
    return job_fail(job, "its reply to %s makes no sense: \"%s\"", command, log_escape(line).text);
}
