/*
 * A magazine: free chunks, or pieces, of one class of one arena, which one thread has to itself.
 * It is a list through the chunks themselves, so it holds all that an eviction frees, however much.
 * They come out in the order in which they went in, which is often that of their addresses.
 */
#pragma once

#include "cache/memory/pieces.h"

/* It starts as zeros. */
struct magazine {
    item_ref *end; /* the last one's pointer to the next */
    item_ref first;
    uint32_t count;
};

static inline item_ref *magazine_next_of(const struct pages *pages, struct chunk chunk)
{
    return unlikely(chunk.class_id == LARGE_CLASS) ? &piece_at(pages, chunk.ref)->next
                                                   : &chunk.item->newer;
}

static inline void magazine_push(struct magazine *magazine, const struct pages *pages,
                                 struct chunk chunk)
{
    *(magazine->count++ > 0 ? magazine->end : &magazine->first) = chunk.ref;
    magazine->end = magazine_next_of(pages, chunk);
}

/* Of a piece, only the reference and the class mean anything. */
static inline struct chunk magazine_pop(struct magazine *magazine, const struct pages *pages)
{
    struct chunk chunk = chunk_at(pages, magazine->first);
    magazine->first = *magazine_next_of(pages, chunk);
    magazine->count--;
    return chunk;
}
