/* OpenSSL's allocator. Each thread keeps its own count, so that a record costs no shared write. */
#include "net/transport/tls_heap.h"

#include <malloc.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "base/compiler.h"

/* The allocator's functions take no context, which is why these are global. */
static bool is_counted;
static _Atomic ptrdiff_t total;
static _Thread_local ptrdiff_t unsettled;
static _Thread_local unsigned failures;

#if HEARTH_TLS

#include <openssl/crypto.h>

/* With malloc()'s header: most of a certificate is in blocks of a few words. */
static ptrdiff_t footprint(void *block)
{
    return block ? (ptrdiff_t)(malloc_usable_size(block) + sizeof(size_t)) : 0;
}

static void *allocate(size_t size, const char *file, int line)
{
    (void)file, (void)line;
    void *block = size > 0 ? malloc(size) : NULL;
    unsettled += footprint(block);
    failures += size > 0 && !block;
    return block;
}

static void release(void *block, const char *file, int line)
{
    (void)file, (void)line;
    unsettled -= footprint(block);
    free(block);
}

static void *reallocate(void *block, size_t size, const char *file, int line)
{
    if (size == 0) {
        release(block, file, line);
        return NULL;
    }
    ptrdiff_t before = footprint(block);
    void *moved = realloc(block, size);
    if (moved)
        unsettled += footprint(moved) - before;
    else
        failures++;
    return moved;
}

/* It must precede OpenSSL's first allocation, for whoever that is, and initialises nothing. */
__attribute__((constructor)) static void install(void)
{
    is_counted = CRYPTO_set_mem_functions(allocate, reallocate, release) == 1;
}

#endif

bool tls_heap_is_counted(void)
{
    return is_counted;
}

ptrdiff_t tls_heap_settle(void)
{
    ptrdiff_t change = unsettled;
    unsettled = 0;
    if (change != 0)
        atomic_fetch_add_explicit(&total, change, memory_order_relaxed);
    return change;
}

size_t tls_heap_size(void)
{
    ptrdiff_t size = load_relaxed(&total);
    return (size_t)MAX(size, 0);
}

unsigned tls_heap_failures(void)
{
    return failures;
}
