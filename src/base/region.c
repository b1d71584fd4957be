/* Reserving address space, and telling the kernel how it is used. */
#include "base/region.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/compiler.h"
#include "base/portable.h"

#define HUGE_PAGE (2 * MIB)

static size_t round_down(size_t bytes, size_t unit)
{
    return bytes / unit * unit;
}

static size_t round_up(size_t bytes, size_t unit)
{
    return round_down(bytes + unit - 1, unit);
}

static size_t system_page(void)
{
    return (size_t)getpagesize();
}

/* With 16 or 64 KiB pages, a huge one may be 32 or 512 MiB, which one touch would make resident. */
static bool huge_pages_are_small(void)
{
    char text[32] = "";
    int file = open("/sys/kernel/mm/transparent_hugepage/hpage_pmd_size", O_RDONLY | O_CLOEXEC);
    bool is_known = file >= 0 && read(file, text, sizeof text - 1) > 0;
    if (file >= 0)
        close(file);
    return is_known ? strtoull(text, NULL, 10) <= HUGE_PAGE : system_page() <= 4 * KIB;
}

static int huge_page_advice(const struct region *region, bool wanted)
{
    return wanted && region->huge_pages ? MADV_HUGEPAGE : MADV_NOHUGEPAGE;
}

bool region_reserve(struct region *region, size_t bytes)
{
    bytes = round_up(bytes, HUGE_PAGE);
    char *start = mmap(NULL, bytes + HUGE_PAGE, PROT_NONE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (start == MAP_FAILED)
        return false;

    size_t lead = round_up((uintptr_t)start, HUGE_PAGE) - (uintptr_t)start;
    if (lead > 0)
        munmap(start, lead);
    munmap(start + lead + bytes, HUGE_PAGE - lead);
    *region = (struct region){
        .base = start + lead, .reserved = bytes, .huge_pages = huge_pages_are_small()};
    madvise(region->base, bytes, MADV_NOHUGEPAGE);
    return true;
}

void region_destroy(struct region *region)
{
    if (region->base)
        munmap(region->base, region->reserved);
    *region = (struct region){0};
}

bool region_resize(struct region *region, size_t size)
{
    if (size > region->reserved) {
        errno = ENOMEM;
        return false;
    }
    if (size > region->accessible) {
        size_t end = round_up(size, system_page());
        if (mprotect(region->base + region->accessible, end - region->accessible,
                     PROT_READ | PROT_WRITE) != 0)
            return false;
        if (region->locked)
            mlock2(region->base + region->accessible, end - region->accessible, MLOCK_ONFAULT);
        region->accessible = end;
    }

    /* Only advice: a kernel without huge pages refuses it, and all still works. */
    size_t was = round_down(region->size, HUGE_PAGE);
    size_t now = round_down(size, HUGE_PAGE);
    if (now > was)
        madvise(region->base + was, now - was, huge_page_advice(region, true));
    else if (now < was)
        madvise(region->base + now, was - now, MADV_NOHUGEPAGE);
    region->size = size;
    return true;
}

bool region_lock(struct region *region)
{
    region->locked = mlock2(region->base, region->accessible, MLOCK_ONFAULT) == 0;
    return region->locked;
}

/* A scratch mapping asks the kernel itself, and unlike a region can be taken back. */
bool region_could_grow(const struct region *like, size_t bytes)
{
    void *scratch = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (scratch == MAP_FAILED)
        return false;
    bool allowed = !like->locked || mlock2(scratch, bytes, MLOCK_ONFAULT) == 0;
    munmap(scratch, bytes);
    return allowed;
}

void region_allow_huge_pages(const struct region *region, bool allowed)
{
    madvise(region->base, round_down(region->size, HUGE_PAGE), huge_page_advice(region, allowed));
}

void region_discard(const struct region *region, size_t from, size_t to)
{
    from = round_up(from, system_page());
    to = round_down(to, system_page());
    if (from >= to || madvise(region->base + from, to - from, MADV_DONTNEED) == 0)
        return;
    /* It is refused for memory that is locked, by region_lock() or with the whole process. */
    munlock(region->base + from, to - from);
    madvise(region->base + from, to - from, MADV_DONTNEED);
    mlock2(region->base + from, to - from, MLOCK_ONFAULT);
}

void region_shrink(struct region *region, size_t size)
{
    size_t end = MIN(round_up(region->size, HUGE_PAGE), region->accessible);
    region_resize(region, size);
    region_discard(region, size, end);
}

void region_populate(const struct region *region, size_t from, size_t to)
{
    /* A huge page at a time, since each call holds off every other change to the address space. */
    for (from = round_down(from, system_page()); from < to; from += HUGE_PAGE)
        madvise(region->base + from, MIN(HUGE_PAGE, to - from), MADV_POPULATE_WRITE);
}

void *zeroes_map(size_t bytes)
{
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

void zeroes_unmap(void *memory, size_t bytes)
{
    if (memory)
        munmap(memory, bytes);
}
