/* Making the items fit in fewer pages. Hold no item lock. */
#pragma once

#include "cache/core/worker.h"

/* Left alone, TEMP could fill the whole of a lower limit. Returns whether anything went. */
bool shrink_temp(struct cache_worker *worker);
/* Evicts some of what will not fit in so many pages, which saves moving items that would go anyway.
 */
void shrink_ahead(struct cache_worker *worker, uint32_t pages);
/* Empties the closed pages, making room elsewhere as a store would, and passes over busy ones. */
void shrink_closed_pages(struct cache_worker *worker);
