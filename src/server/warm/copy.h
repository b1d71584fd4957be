/*
 * A whole copy, over one connection:
 *
 *     greeting    stats                   log in, and learn the source's size and time
 *     survey      lru_crawler metadump    list the keys, the most recently used first
 *     fetch       mg KEY u ...            copy their items, until they end or memory does
 *
 * If the list could not hold every key and the cache has room left, the last two are repeated.
 */
#pragma once

#include "server/warm/job.h"

/* Between cache_warming_begin() and _end(). Logs the outcome, and returns DONE or FAILED. */
enum warm_state warm_copy(struct warm_job *job);
/* Logs the job's failure, and returns FAILED. */
enum warm_state warm_copy_give_up(const struct warm_job *job);
