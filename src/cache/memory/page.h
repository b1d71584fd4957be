/* The record of one 64 KiB page, and lists of them. Whoever owns a page, its lock guards both. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/compiler.h"

#define NO_PAGE 0

/* A line each: neighbouring pages belong to different arenas. */
struct page {
    _Alignas(CACHE_LINE) uint32_t previous; /* in the pool, or its class's pages with room */
    uint32_t next;
    bool listed;

    /* Always the pool's lock. */
    bool taken;
    bool resident;

    uint32_t next_stuck; /* the thread that sets the limit: see pages_next_closed() */

    /* Its arena's slabs lock. */
    bool draining; /* being emptied: its free chunks are not handed out */
    bool resisted; /* the last attempt to empty it met an item in use */
    uint16_t used;
    uint16_t carved;   /* the slots below this have been handed out at least once */
    uint16_t free;     /* chunks: the first free slot + 1. Pieces: a bit for each in use */
    uint16_t visitors; /* threads reading through it, for whom it keeps its class */

    _Atomic uint32_t parked; /* no lock: holds that wait for a client */
};

struct page_list {
    uint32_t first, last;
    uint32_t length;
};

static inline void page_list_remove(struct page_list *list, struct page *table, uint32_t number)
{
    struct page *page = &table[number];
    *(page->previous ? &table[page->previous].next : &list->first) = page->next;
    *(page->next ? &table[page->next].previous : &list->last) = page->previous;
    page->listed = false;
    list->length--;
}

/* With NO_PAGE as `previous`, the page goes first. */
static inline void page_list_insert(struct page_list *list, struct page *table, uint32_t previous,
                                    uint32_t number)
{
    uint32_t *before = previous ? &table[previous].next : &list->first;
    struct page *page = &table[number];
    page->previous = previous;
    page->next = *before;
    page->listed = true;
    *before = number;
    *(page->next ? &table[page->next].previous : &list->last) = number;
    list->length++;
}
