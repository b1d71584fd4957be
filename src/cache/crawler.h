/*
 * The crawler frees dead items wherever they are (rule L9).
 *
 * Each page has a mark, no later than the earliest expiry in it, and each group of 64 pages has a
 * mark for those marks. A crawl visits only the pages that are due, in address order, so it costs
 * what expires, and nothing if nothing does. After a flush it visits them all.
 */
#pragma once

#include "cache/engine.h"

#define PAGES_PER_GROUP 64

bool crawler_init(struct crawler *crawler, uint32_t page_reach);
void crawler_destroy(struct crawler *crawler);
/* Under the budget's lock: makes sure that there are marks up to this page. */
bool crawler_cover(struct crawler *crawler, uint32_t page);

void crawler_lower_marks(struct crawler *crawler, uint32_t page, cache_expiry expiry);

/*
 * Under the item lock. The crawler clears a mark and then reads the items; this writes the item and
 * then reads the mark. Both are sequentially consistent, so at least one sees the other.
 */
static inline void crawler_set_expiry(struct crawler *crawler, item_ref ref, struct item *item,
                                      cache_expiry expiry)
{
    if (expiry == CACHE_NEVER) {
        store_relaxed(&item->expiry, expiry);
        return;
    }
    atomic_store(&item->expiry, expiry);
    if (expiry < atomic_load(&crawler->page_marks[page_of(ref)]))
        crawler_lower_marks(crawler, page_of(ref), expiry);
}

/* Whether a crawl would find anything to do. */
bool crawler_is_due(const struct cache_worker *worker);

/* Crawls for a worker that is out of memory, until something is freed. Returns whether it was. */
bool crawler_help(struct cache_worker *worker);

/* The crawler thread's round. */
int64_t crawler_round(void *context);
