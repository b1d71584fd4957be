#include "faults/libraries.h"

#include <assert.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/compiler.h"
#include "faults/doom.h"

#define LINES_MAX 4093

/* A line of OpenSSL's source that allocates. */
struct line {
    const char *file;
    int number;
    unsigned round;
    unsigned uses; /* in that round */
};

static _Atomic int64_t *countdown;
static _Atomic unsigned openssl_lines, sasl_allocations;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* guards the rest */
static int64_t countdown_left; /* any other value is the test's, and begins a round */
static unsigned rounds;

static inline bool is_worth_failing(struct line *line)
{
    line->uses = line->round == rounds ? line->uses + 1 : 1;
    line->round = rounds;
    return (line->uses & (line->uses - 1)) == 0;
}

/* `line` is NULL for Cyrus SASL, whose every allocation counts. */
static inline void decide(bool is_chosen, struct line *line)
{
    pthread_mutex_lock(&lock);
    int64_t left = countdown ? *countdown : 0;
    rounds += left != countdown_left;
    countdown_left = left;
    if (left > 0 && (!line || is_worth_failing(line)) &&
        atomic_compare_exchange_strong(countdown, &left, left - 1))
        is_chosen |= --countdown_left == 0;
    pthread_mutex_unlock(&lock);
    verdict = is_chosen || left < 0 ? DOOMED : SPARED;
}

static inline void *conclude(void *block)
{
    verdict = UNDECIDED;
    return block;
}

#if HEARTH_TLS

#include <openssl/crypto.h>

static struct line lines[LINES_MAX]; /* guarded by the lock */

static void decide_for_openssl(const char *file, int number)
{
    assert(openssl_lines < LINES_MAX / 2);
    pthread_mutex_lock(&lock);
    size_t slot = ((uintptr_t)file + (size_t)number) % LINES_MAX;
    while (lines[slot].file && (lines[slot].file != file || lines[slot].number != number))
        slot = (slot + 1) % LINES_MAX;
    bool is_new = !lines[slot].file;
    lines[slot].file = file;
    lines[slot].number = number;
    pthread_mutex_unlock(&lock);
    decide(is_new && is_doomed("openssl", ++openssl_lines), &lines[slot]);
}

static CRYPTO_malloc_fn server_allocate;
static CRYPTO_realloc_fn server_reallocate;

static void *openssl_allocate(size_t size, const char *file, int line)
{
    decide_for_openssl(file, line);
    return conclude(server_allocate(size, file, line));
}

static void *openssl_reallocate(void *block, size_t size, const char *file, int line)
{
    decide_for_openssl(file, line);
    return conclude(server_reallocate(block, size, file, line));
}

__typeof__(CRYPTO_set_mem_functions) __real_CRYPTO_set_mem_functions,
    __wrap_CRYPTO_set_mem_functions;

int __wrap_CRYPTO_set_mem_functions(CRYPTO_malloc_fn allocate, CRYPTO_realloc_fn reallocate,
                                    CRYPTO_free_fn release)
{
    server_allocate = allocate;
    server_reallocate = reallocate;
    return __real_CRYPTO_set_mem_functions(openssl_allocate, openssl_reallocate, release);
}

#endif

#if HEARTH_SASL

#include <sasl/sasl.h>

static sasl_malloc_t *server_malloc;
static sasl_calloc_t *server_calloc;
static sasl_realloc_t *server_realloc;

static void *sasl_allocate(size_t size)
{
    decide(is_doomed("sasl", ++sasl_allocations), NULL);
    return conclude(server_malloc(size));
}

static void *sasl_allocate_zeroes(size_t count, size_t size)
{
    decide(is_doomed("sasl", ++sasl_allocations), NULL);
    return conclude(server_calloc(count, size));
}

static void *sasl_reallocate(void *block, size_t size)
{
    decide(is_doomed("sasl", ++sasl_allocations), NULL);
    return conclude(server_realloc(block, size));
}

__typeof__(sasl_set_alloc) __real_sasl_set_alloc, __wrap_sasl_set_alloc;

void __wrap_sasl_set_alloc(sasl_malloc_t *allocate, sasl_calloc_t *allocate_zeroes,
                           sasl_realloc_t *reallocate, sasl_free_t *release)
{
    server_malloc = allocate;
    server_calloc = allocate_zeroes;
    server_realloc = reallocate;
    __real_sasl_set_alloc(sasl_allocate, sasl_allocate_zeroes, sasl_reallocate, release);
}

#endif

void libraries_begin(void)
{
    const char *path = getenv("COUNTDOWN");
    if (!path)
        return;
    verdict = SPARED;
    int file = open(path, O_RDWR);
    countdown = mmap(NULL, sizeof *countdown, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    assert(countdown != MAP_FAILED);
    close(file);
    verdict = UNDECIDED;
}

void libraries_report(void)
{
    printf("called openssl %u\ncalled sasl %u\n", openssl_lines, sasl_allocations);
}
