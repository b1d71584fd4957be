/* Freeing the dead items of one page. Hold no item lock. */
#pragma once

#include "cache/core/worker.h"

struct page_crawled {
    unsigned class_id;
    uint32_t chunks;  /* looked at */
    uint32_t checked; /* those of them that held an item */
    uint32_t freed;
};

/* Reads the segments that are due, or the whole page, and brings its marks up to date. */
struct page_crawled crawl_page(struct cache_worker *worker, uint32_t page, bool whole);
/* Fetches the first due segment of some of the pages in a range, so that their misses overlap. */
void crawl_prefetch(const struct cache_worker *worker, uint32_t first, uint32_t end);
