/*
 * The crawler frees dead items wherever they are (rule L9).
 *
 * A crawl reads only the segments whose expiry marks are due, in address order, so it costs what
 * expires, and nothing if nothing does. After a flush it sweeps them all.
 */
#pragma once

#include "cache/core/worker.h"

/* Returns NULL if memory is short. Free it with free(). */
struct crawler *crawler_new(void);

/* Whether a crawl would find anything to do. */
bool crawler_is_due(const struct cache_worker *worker);
/* Whether one has been asked for or is under way. */
bool crawler_is_busy(const struct crawler *crawler);
/* Asks for a crawl of a set of classes. False if the last request is unfinished. */
bool crawler_request(struct crawler *crawler, uint64_t classes);

/* One step, outside a batch. Returns whether there was anything to do. */
bool crawler_step(struct cache_worker *worker);
/* Crawls a bounded way for a worker that is out of memory. Returns whether it freed anything. */
bool crawler_help(struct cache_worker *worker);

/* The crawler thread's round. `context` is its worker. */
int64_t crawler_round(void *context);
