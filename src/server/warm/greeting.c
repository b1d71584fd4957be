/* Logging in to the source, and reading its stats. */
#include "server/warm/greeting.h"

#include <stdio.h>

#include "base/number.h"
#include "server/util/words.h"
#include "server/warm/replies.h"

#define STATS_MAX 10000

/* Only when asked: a source with no logins would store the password as an item. */
static bool log_in(struct warm_job *job)
{
    if (job->user.length == 0)
        return job_fail(job, "it asks for a login; see --warm-auth-file");
    char command[64];
    (void)snprintf(command, sizeof command, "set auth 0 0 %zu\r\n",
                   job->user.length + 1 + job->password.length);
    struct slice line;
    if (!job_ask(job, slice_of(command)) || !job_ask(job, job->user) || !job_ask(job, SLICE(" ")) ||
        !job_ask(job, job->password) || !job_ask(job, SLICE("\r\n")) || !job_read_line(job, &line))
        return false;
    /* Its words are not quoted, lest they be the password's echo. */
    return word_is(line, "STORED") || job_fail(job, "it refused the login; see --warm-auth-file");
}

static bool note_stat(struct warm_job *job, struct slice name, struct slice value)
{
    uint64_t number;
    if (word_is(name, "warm_id") && word_is(value, job->id))
        return job_fail(job, "it is this server itself");
    job->source_is_hearth |= word_is(name, "hearth_version");
    if (word_is(name, "curr_items") && parse_u64(value, &number))
        store_relaxed(&job->source_items, number);
    if (word_is(name, "time") && parse_u64(value, &number))
        job->source_time = number;
    return true;
}

/* `line` is the reply's first. memcached has no `stats hearth`, and says ERROR. */
static bool read_stats(struct warm_job *job, struct slice line)
{
    for (unsigned count = 0; !word_is(line, "END") && !word_is(line, "ERROR"); count++) {
        struct slice name, value;
        if (count == STATS_MAX || !reply_parse_stat(line, &name, &value))
            return job_reject(job, "stats", line);
        if (!note_stat(job, name, value) || !job_read_line(job, &line))
            return false;
    }
    return true;
}

static bool ask(struct warm_job *job, struct slice request, struct slice *line)
{
    return job_ask(job, request) && job_read_line(job, line);
}

bool greet_source(struct warm_job *job)
{
    const struct clock *clock = job->source->clock;
    job->source_time = (uint64_t)clock->wall_ms(clock) / 1000;

    struct slice line;
    if (!ask(job, SLICE("stats\r\n"), &line))
        return false;
    if (word_is(line, "CLIENT_ERROR unauthenticated") &&
        !(log_in(job) && ask(job, SLICE("stats\r\n"), &line)))
        return false;
    return read_stats(job, line) && ask(job, SLICE("stats hearth\r\n"), &line) &&
           read_stats(job, line);
}
