/* malloc(), with a reserve behind it. The reserve is a stack, which shrinks as its top is freed. */
#include "server/auth/sasl_heap.h"

#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "base/compiler.h"

/* A login takes about 10 KiB. None of it is resident until it is needed. */
#define RESERVE_BYTES (512 * KIB)

/* Precedes each block, and is the unit of the blocks' sizes. */
struct header {
    _Alignas(max_align_t) struct header *below;
    uint32_t units;
    bool is_free;
};

/* The allocator's functions take no context, which is why these are global. */
static struct header reserve[RESERVE_BYTES / sizeof(struct header)];
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct header *top; /* guarded by the lock, as is `is_free` */
static _Thread_local bool ran_short;

static size_t units_used(void)
{
    return top ? (size_t)(top - reserve) + 1 + top->units : 0;
}

static void *take_from_reserve(size_t size)
{
    size_t units = size / sizeof(struct header) + 1;
    void *memory = NULL;
    ran_short = true;
    pthread_mutex_lock(&lock);
    size_t used = units_used();
    if (units < ARRAY_LENGTH(reserve) - used) {
        reserve[used] = (struct header){.below = top, .units = (uint32_t)units};
        top = &reserve[used];
        memory = top + 1;
    }
    pthread_mutex_unlock(&lock);
    return memory;
}

/* NULL if the memory is malloc()'s. */
static struct header *header_of(void *memory)
{
    return (uintptr_t)memory - (uintptr_t)reserve < sizeof reserve ? (struct header *)memory - 1
                                                                   : NULL;
}

void *sasl_heap_allocate(size_t size)
{
    void *memory = malloc(size);
    return memory ? memory : take_from_reserve(size);
}

void *sasl_heap_allocate_zeroes(size_t count, size_t size)
{
    size_t bytes;
    void *memory = __builtin_mul_overflow(count, size, &bytes) ? NULL : sasl_heap_allocate(bytes);
    return memory ? memset(memory, 0, bytes) : NULL;
}

void *sasl_heap_reallocate(void *memory, size_t size)
{
    void *moved = sasl_heap_allocate(size);
    if (moved && memory) {
        const struct header *header = header_of(memory);
        size_t before = header ? header->units * sizeof *header : malloc_usable_size(memory);
        memcpy(moved, memory, MIN(before, size));
        sasl_heap_free(memory);
    }
    return moved;
}

void sasl_heap_free(void *memory)
{
    struct header *header = header_of(memory);
    if (!header) {
        free(memory);
        return;
    }
    pthread_mutex_lock(&lock);
    header->is_free = true;
    while (top && top->is_free)
        top = top->below;
    pthread_mutex_unlock(&lock);
}

bool sasl_heap_begin(void)
{
    ran_short = false;
    pthread_mutex_lock(&lock);
    bool has_room = units_used() < ARRAY_LENGTH(reserve) / 8;
    pthread_mutex_unlock(&lock);
    return has_room;
}

bool sasl_heap_ran_short(void)
{
    return ran_short;
}
