/*
 * A page of pieces. Their records come first, so that adjacent pieces are one run of bytes, and
 * one iovec.
 *
 *     | record 0 ... record 15 | piece 0: 4080 bytes | piece 1 | ... | piece 15 |
 *
 * A piece belongs to its item, and changes as the item's value does.
 */
#pragma once

#include "cache/memory/chunk.h"

struct piece {
    _Atomic uint64_t owner_hash; /* tells the mover where to look; checked under the item lock */
    item_ref next;
};

#define PIECE_RECORDS (PIECES_PER_PAGE * sizeof(struct piece))
#define PIECE_SIZE ((SLAB_PAGE_SIZE - PIECE_RECORDS) / PIECES_PER_PAGE)

static inline struct piece *piece_at(const struct pages *pages, item_ref ref)
{
    return (struct piece *)page_memory(pages, page_of(ref)) + slot_of(ref);
}

static inline char *piece_data(const struct pages *pages, item_ref ref)
{
    return page_memory(pages, page_of(ref)) + PIECE_RECORDS + slot_of(ref) * PIECE_SIZE;
}

static inline size_t pieces_for(size_t bytes)
{
    return (bytes + PIECE_SIZE - 1) / PIECE_SIZE;
}
