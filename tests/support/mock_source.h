/* A copy from a source whose replies are all written beforehand. It uses no test framework. */
#pragma once

#include "server/warm/copy.h"
#include "support/bytes.h"

#define MOCK_WARM_ID "1234"

struct mock_source {
    struct source source;
    struct warm_job job;
    int far_end;
};

/* Begins the cache's warming. The job logs in as "user" with "pass word". */
struct mock_source *mock_source_open(struct cache *cache, struct cache_worker *worker,
                                     const struct clock *clock);
/* Ends the warming. */
void mock_source_close(struct mock_source *mock);

/* Sends as much as a socket holds, which is over 100 KiB. */
void mock_source_send(const struct mock_source *mock, struct slice replies);
/* Sends them, hangs up, and runs the copy. */
enum warm_state mock_source_copy(struct mock_source *mock, struct slice replies);
/* What the job has sent so far. The caller frees it. */
struct bytes mock_source_requests(const struct mock_source *mock);
