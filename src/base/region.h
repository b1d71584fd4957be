/*
 * A stretch of address space that never moves, of which a prefix is in use.
 *
 *     base                      size            accessible              reserved
 *     | huge pages ... | small  | reads as zero | no access             |
 *
 * Only huge pages that lie wholly within `size` are asked for, so the kernel never makes more
 * resident than that. Addresses once accessible stay so: a stale reader cannot fault.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct region {
    char *base;
    size_t size;
    size_t accessible;
    size_t reserved;
    bool huge_pages; /* the system's are small enough to ask for */
    bool locked;     /* what is accessible stays out of swap */
};

bool region_reserve(struct region *region, size_t bytes);
void region_destroy(struct region *region);

/* Shrinking cannot fail, and leaves the contents: see region_discard(). */
bool region_resize(struct region *region, size_t size);

/* The same, but never shrinks it. */
static inline bool region_cover(struct region *region, size_t size)
{
    return size <= region->size || region_resize(region, size);
}

/* Keeps the region out of swap, now and as it grows. Only accessible memory counts as locked. */
bool region_lock(struct region *region);
/* Whether the process's limits let regions like this one grow by so much in all. */
bool region_could_grow(const struct region *like, size_t bytes);

/* Shrinks it, and gives the rest back. */
void region_shrink(struct region *region, size_t size);

/* They are allowed at first. Memory that is touched while they are not stays in small pages. */
void region_allow_huge_pages(const struct region *region, bool allowed);
/* Gives the system's pages within the range back. */
void region_discard(const struct region *region, size_t from, size_t to);
/* Faults the range in ahead of use, if the kernel can. */
void region_populate(const struct region *region, size_t from, size_t to);

/* Zeroed memory of a fixed size, resident only where it is touched. NULL, with errno, on failure.
 */
void *zeroes_map(size_t bytes);
/* Does nothing to NULL. */
void zeroes_unmap(void *memory, size_t bytes);
