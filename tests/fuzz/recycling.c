/*
 * Each input gets new caches, and mapping and faulting in their memory would take most of its time.
 * So the linker sends the calls of base/region.h here, and a mapping that is given up is wiped and
 * kept for the next request of its size. It then reads as zero, and faults beyond what is
 * accessible, as a new one does: no input can tell what ran before it.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/compiler.h"
#include "base/region.h"
#include "cache/memory/pages.h"

#define MAPPINGS_MAX 64
/* Only so much of a mapping stays resident. The rest is seldom touched. */
#define RESIDENT_MAX MIB
/* Otherwise a page that one input touched would have to be wiped after every other. */
#define USES_PER_DISCARD 2048
/* A stray write beyond the pages of items in use must not haunt every later input. */
#define USES_PER_FULL_WIPE 64

struct mapping {
    size_t asked;
    bool is_region;
    bool is_in_use;
    struct region region; /* as it was given up */
    size_t written;       /* the bytes from here on are still zero */
    unsigned uses;

    /* From the last survey. */
    long faults;
    size_t pages;
    unsigned char resident[RESIDENT_MAX / (4 * KIB)];
};

/* No lock: only the fuzzer's thread opens and closes caches. */
static struct mapping mappings[MAPPINGS_MAX];
static size_t mapping_count;
static bool some_need_wiping;

/* ---- Wiping ---- */

static long count_page_faults(void)
{
    struct rusage usage;
    return getrusage(RUSAGE_THREAD, &usage) == 0 ? usage.ru_minflt + usage.ru_majflt : 0;
}

static void discard(const struct region *region, size_t from, size_t to)
{
    if (from < to && madvise(region->base + from, to - from, MADV_DONTNEED) != 0)
        abort();
}

/* Notes which pages are resident. The rest are discarded, since they may be in swap. */
static void survey(struct mapping *mapping, size_t length, size_t page)
{
    const struct region *region = &mapping->region;
    mapping->pages = (length + page - 1) / page;
    if (mincore(region->base, length, mapping->resident) != 0)
        abort();
    size_t end = 0;
    for (size_t number = 0; number < mapping->pages; number++) {
        if (mapping->resident[number] & 1) {
            discard(region, end * page, number * page);
            end = number + 1;
        }
    }
    discard(region, end * page, region->accessible);
    mapping->pages = end;
}

static void wipe(struct mapping *mapping, long faults)
{
    size_t page = (size_t)getpagesize();
    /* Only a page fault can make the last survey miss a page, if the kernel counts them. */
    if (++mapping->uses % USES_PER_DISCARD == 0)
        survey(mapping, 0, page);
    else if (faults != mapping->faults || faults == 0)
        survey(mapping, MIN(mapping->region.accessible, RESIDENT_MAX), page);
    mapping->faults = faults;

    size_t end = MIN(mapping->pages, (mapping->written + page - 1) / page);
    for (size_t number = 0; number < end; number++) {
        size_t first = number;
        while (number < end && (mapping->resident[number] & 1))
            number++;
        if (number > first)
            explicit_bzero(mapping->region.base + first * page, (number - first) * page);
    }
    mapping->written = 0;
}

/* All of a closed cache's mappings at once, so that one system call counts the faults for all. */
static void wipe_spares(void)
{
    if (!some_need_wiping)
        return;
    some_need_wiping = false;
    long faults = count_page_faults();
    for (struct mapping *mapping = mappings; mapping < mappings + mapping_count; mapping++) {
        if (!mapping->is_in_use && mapping->written > 0)
            wipe(mapping, faults);
    }
}

/* ---- Spares ---- */

static struct mapping *take_spare(size_t asked, bool is_region)
{
    wipe_spares();
    for (struct mapping *mapping = mappings; mapping < mappings + mapping_count; mapping++) {
        if (!mapping->is_in_use && mapping->asked == asked && mapping->is_region == is_region) {
            mapping->is_in_use = true;
            return mapping;
        }
    }
    return NULL;
}

static void remember(size_t asked, bool is_region, struct region region)
{
    if (mapping_count < MAPPINGS_MAX)
        mappings[mapping_count++] = (struct mapping){asked, is_region, true, .region = region};
}

static struct mapping *find(const void *base)
{
    for (struct mapping *mapping = mappings; mapping < mappings + mapping_count; mapping++) {
        if (mapping->region.base == base)
            return mapping;
    }
    return NULL;
}

static void give_up(struct mapping *mapping)
{
    mapping->written = mapping->region.accessible;
    mapping->is_in_use = false;
    some_need_wiping = true;
}

/* ---- Regions ---- */

__typeof__(region_reserve) __real_region_reserve, __wrap_region_reserve;
__typeof__(region_resize) __real_region_resize, __wrap_region_resize;
__typeof__(region_destroy) __real_region_destroy, __wrap_region_destroy;

bool __wrap_region_reserve(struct region *region, size_t bytes)
{
    const struct mapping *spare = take_spare(bytes, true);
    if (spare)
        *region = (struct region){.base = spare->region.base, .reserved = spare->region.reserved};
    else if (__real_region_reserve(region, bytes))
        remember(bytes, true, *region);
    else
        return false;
    return true;
}

/* A region's first size is nearly always the one that it had before, which needs no mprotect(). */
bool __wrap_region_resize(struct region *region, size_t size)
{
    const struct mapping *mapping = region->accessible == 0 ? find(region->base) : NULL;
    size_t before = mapping ? mapping->region.accessible : 0;
    if (size <= before && before - size < (size_t)getpagesize())
        region->accessible = before;
    else if (before > 0 && mprotect(region->base, before, PROT_NONE) != 0)
        abort();
    return __real_region_resize(region, size);
}

void __wrap_region_destroy(struct region *region)
{
    struct mapping *mapping = find(region->base);
    if (!mapping) {
        __real_region_destroy(region);
        return;
    }
    if (region->accessible > 0 && region->accessible != mapping->region.accessible) {
        mapping->region = *region;
        mapping->faults = 0;
    }
    give_up(mapping);
    *region = (struct region){0};
}

__typeof__(pages_destroy) __real_pages_destroy, __wrap_pages_destroy;

/* Most inputs use a page or two of items, and leave alone the many that others made resident. */
void __wrap_pages_destroy(struct pages *pages)
{
    struct mapping *mapping = find(pages->memory.base);
    size_t written = MAX(pages_top(pages), 1) * SLAB_PAGE_SIZE;
    __real_pages_destroy(pages);
    if (mapping && mapping->uses % USES_PER_FULL_WIPE != 0)
        mapping->written = written;
}

/* ---- Zeroes ---- */

__typeof__(zeroes_map) __real_zeroes_map, __wrap_zeroes_map;
__typeof__(zeroes_unmap) __real_zeroes_unmap, __wrap_zeroes_unmap;

void *__wrap_zeroes_map(size_t bytes)
{
    const struct mapping *spare = take_spare(bytes, false);
    if (spare)
        return spare->region.base;
    char *memory = __real_zeroes_map(bytes);
    if (memory)
        remember(bytes, false, (struct region){.base = memory, .accessible = bytes});
    return memory;
}

void __wrap_zeroes_unmap(void *memory, size_t bytes)
{
    struct mapping *mapping = find(memory);
    if (mapping)
        give_up(mapping);
    else
        __real_zeroes_unmap(memory, bytes);
}
