/* Handing out the lowest stretch that is free, and sizing the area by its use. */
#include "net/memory/read_area.h"

#include "cache/tier.h"

#define STEP (2 * MIB)
/* The area is worth its memory if it is filled so many times from one review to the next. */
#define TURNS_MIN 4

void read_area_open(struct read_area *area, struct buffer_pool *pool, size_t limit)
{
    limit = MIN(limit, READ_AREA_MAX);
    limit -= limit % (limit < STEP ? READ_AREA_UNIT : STEP);
    *area = (struct read_area){.pool = pool};
    if (limit > 0 && region_reserve(&area->region, limit))
        area->limit = limit;
}

void read_area_close(struct read_area *area)
{
    assert(area->region.size == 0);
    region_destroy(&area->region);
}

static size_t size_to_hold(const struct read_area *area, size_t end)
{
    return MIN(end + -end % STEP, area->limit);
}

static bool is_worth(const struct read_area *area, size_t size)
{
    return area->turnover >= TURNS_MIN * size;
}

static bool grow(struct read_area *area, size_t size)
{
    struct buffer_pool *pool = area->pool;
    size_t old_size = area->region.size;
    if (!is_worth(area, size) || !read_memory_is_free(pool, size - old_size) ||
        !quota_grow_buffer(pool->quota, pool->cache_worker, old_size, size, QUOTA_OPTIONAL))
        return false;
    if (region_resize(&area->region, size))
        return true;
    quota_shrink_buffer(pool->quota, size, old_size);
    return false;
}

static void mark(struct read_area *area, size_t start, size_t size, bool is_taken)
{
    memset(&area->is_taken[start / READ_AREA_UNIT], is_taken, size / READ_AREA_UNIT);
}

char *read_area_take(struct read_area *area, size_t size)
{
    assert(size > 0 && size % READ_AREA_UNIT == 0);
    area->turnover += size;
    size_t start = 0, end = 0;
    for (; end - start < size; end += READ_AREA_UNIT) {
        if (end == area->limit)
            return NULL;
        if (area->is_taken[end / READ_AREA_UNIT])
            start = end + READ_AREA_UNIT;
    }
    if (end > area->region.size && !grow(area, size_to_hold(area, end)))
        return NULL;
    mark(area, start, size, true);
    area->reach = MAX(area->reach, end);
    return area->region.base + start;
}

bool read_area_return(struct read_area *area, const char *memory, size_t size)
{
    size_t start = (uintptr_t)memory - (uintptr_t)area->region.base;
    if (start >= area->region.size)
        return false;
    mark(area, start, size, false);
    return true;
}

/* Keeps what is taken, and so many bytes in any case. */
static void shrink(struct read_area *area, size_t kept)
{
    size_t old_size = area->region.size;
    size_t end = old_size;
    while (end > kept && !area->is_taken[end / READ_AREA_UNIT - 1])
        end -= READ_AREA_UNIT;
    size_t size = size_to_hold(area, end);
    if (size == old_size)
        return;
    region_shrink(&area->region, size);
    quota_shrink_buffer(area->pool->quota, old_size, size);
}

void read_area_trim(struct read_area *area)
{
    shrink(area, 0);
    area->turnover = 0;
}

void read_area_review(struct read_area *area)
{
    shrink(area, MIN(area->reach, area->turnover / TURNS_MIN / STEP * STEP));
    area->turnover = area->reach = 0;
}

bool read_memory_is_free(const struct buffer_pool *pool, size_t size)
{
    return quota_buffer_bytes(pool->quota) + size <= QUOTA_BUFFER_ALLOWANCE ||
           cache_has_room(pool->cache_worker, size);
}
