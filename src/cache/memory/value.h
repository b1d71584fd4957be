/* Reading and writing a value where it lies, in pieces and a chunk, from a hold's position on. */
#pragma once

#include "cache/hold.h"
#include "cache/memory/pieces.h"

/* The caller has the reference that this stands for. */
struct cache_hold value_start(const struct pages *pages, item_ref ref);

/* These are as the cache_hold_*() functions. */
size_t value_spans(const struct pages *pages, const struct cache_hold *hold, struct iovec *spans,
                   size_t capacity);
void value_advance(const struct pages *pages, struct cache_hold *hold, size_t length);
void value_read(const struct pages *pages, struct cache_hold *hold, char *out, size_t length);
void value_write(const struct pages *pages, struct cache_hold *draft, struct slice bytes);
/* Writes the whole value of an item that the caller holds. */
void value_copy(const struct pages *pages, struct cache_hold *draft, item_ref source);

/* Marks, or unmarks, each page that the held value is in. */
void value_set_parked(struct pages *pages, struct cache_hold *hold, bool parked);
