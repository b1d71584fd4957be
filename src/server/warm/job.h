/* What the stages of a copy share. One thread runs them, outside a batch unless it says so. */
#pragma once

#include "base/counter.h"
#include "cache/cache.h"
#include "server/warm/progress.h"
#include "server/warm/source.h"

struct warm_job {
    /* Set these, and zero the rest. */
    const char *name; /* the source's, for the log */
    struct source *source;
    struct cache *cache;
    struct cache_worker *worker;
    struct slice user, password; /* empty if there is no login to offer */
    const char *id;              /* this server's own warm_id */
    bool keys_hidden;            /* -X: nothing that could hold a key is logged */

    /* For other threads. */
    _Atomic bool stopping;
#define X(name, help) counter name;
    WARM_COUNTS(X)
#undef X

    bool source_is_hearth;
    uint64_t source_time; /* Unix time, by its clock, as the copy began */
    uint64_t listed;      /* keys in the latest dump, so far */
    int64_t report_due_ms;
    struct failure failure; /* why a function returned false, unless the job is cancelled */
};

#define job_fail(job, ...) failed(&(job)->failure, EX_UNAVAILABLE, __VA_ARGS__)

static inline int64_t job_now_ms(const struct warm_job *job)
{
    return job->source->clock->steady_ms(job->source->clock);
}

/* Whether the server is stopping, or a client has flushed the cache. */
bool job_is_cancelled(const struct warm_job *job);

/* Waits a little for more input, and now and then logs the progress. False if the job must end. */
bool job_wait(struct warm_job *job);
/* Queues a request, once the last has been answered. */
bool job_ask(struct warm_job *job, struct slice request);
bool job_read_line(struct warm_job *job, struct slice *line);

/* Fails the job for a line that is no proper reply to `command`. */
bool job_reject(struct warm_job *job, const char *command, struct slice line);
