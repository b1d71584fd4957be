/*
 * Emptying a page, by moving its items to other chunks of their class. A moved item keeps its CAS,
 * its marks and its place in its queue. An item that someone holds is never waited for: its page
 * stays as it is, and another is chosen. Hold no item lock.
 */
#pragma once

#include "cache/engine.h"

/* Frees one page of a class, using only its holes. Returns whether it did. */
bool mover_compact(struct cache_worker *worker, unsigned class_id);

/* Empties the given page, making room elsewhere as a store would. Returns whether it is empty. */
bool mover_vacate(struct cache_worker *worker, uint32_t page);

/* Fills every class's holes from its highest pages, so that what is freed is whole huge pages. */
void mover_compact_downwards(struct cache_worker *worker);
