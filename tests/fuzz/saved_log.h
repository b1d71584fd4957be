/*
 * A flash file as a clean stop left it, for the stubs of a restart file to lead to. It has two
 * segments of 128 KiB. In the first, of generation 1, are the records of the keys a, b and c:
 *
 *     position    4096    4224    9264
 *     length       125    5025      35
 */
#pragma once

#include "cache/cache.h"

/* Gives the log to a cache that has just been opened. */
void saved_log_attach(struct cache *cache);

/*
 * No mutation would find the log's id, stamp and layout, or the checksum of its state. So in an
 * input's state these fields hold only how they differ from what is right, and this completes them.
 */
void saved_log_complete_state(char *state, size_t length);

/* Starts the log, and gets each of the three keys. Whatever comes from flash must be its value. */
void saved_log_read_back(struct cache *cache, struct cache_worker *worker);
