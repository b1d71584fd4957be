#include "fuzz/leaks.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "cache/core/engine.h"

/* Read from the pages, since nothing else leads to an item that has been unlinked. */
static uint64_t count_references(const struct pages *pages)
{
    uint64_t references = 0;
    for (uint32_t page = 1; page <= pages_top(pages); page++) {
        unsigned class_id = page_use(pages, page).class_id;
        if (class_id == 0 || class_id == LARGE_CLASS)
            continue;
        for (unsigned slot = 0; slot < pages->table[page].carved; slot++)
            references += load_relaxed(&item_at(pages, ref_of(page, slot))->refs);
    }
    return references;
}

void require_no_leaked_reference(const struct cache *cache)
{
    uint64_t references = count_references(&cache->pages);
    uint64_t linked = index_census(&cache->index).items;
    if (references == linked)
        return;
    fprintf(stderr, "A reference has leaked: there are %" PRIu64 ", for %" PRIu64 " linked items\n",
            references, linked);
    abort();
}
