/* The few compiler extensions that the code relies on, under short names. */
#pragma once

#define CACHE_LINE 64

#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
/* Tells the compiler what it has lost track of. UBSan checks it. */
#define assume(condition) ((condition) ? (void)0 : __builtin_unreachable())

#define ALWAYS_INLINE inline __attribute__((always_inline))
#define NEVER_INLINE __attribute__((noinline))
#define SELDOM_CALLED __attribute__((noinline, cold))
/* Inlines all that a function calls, across layers too, but for what is NEVER_INLINE. */
#define FLATTEN __attribute__((flatten))
#define WITHOUT_ASAN __attribute__((no_sanitize_address))
#define PRINTF_LIKE(format_at, arguments_at) \
    __attribute__((format(printf, format_at, arguments_at)))

#define ARRAY_LENGTH(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define GIB ((size_t)1 << 30)

/* Atomic access that orders nothing: for hints, and for fields whose writers hold a lock. */
#define load_relaxed(object) atomic_load_explicit(object, memory_order_relaxed)
#define store_relaxed(object, value) atomic_store_explicit(object, value, memory_order_relaxed)
/* Reads a plain field that another thread may be writing, once: what is checked is what is used. */
#define load_once(object) (*(const volatile __typeof__(*(object)) *)(object))

/* Whether this build has AddressSanitizer or ThreadSanitizer, for gcc and clang alike. */
#ifdef __has_feature
#define WITH_ASAN __has_feature(address_sanitizer)
#define WITH_TSAN __has_feature(thread_sanitizer)
#elif defined(__SANITIZE_ADDRESS__)
#define WITH_ASAN 1
#define WITH_TSAN 0
#elif defined(__SANITIZE_THREAD__)
#define WITH_ASAN 0
#define WITH_TSAN 1
#else
#define WITH_ASAN 0
#define WITH_TSAN 0
#endif

/* ThreadSanitizer knows nothing of fences: sanitizers.h has it pass over what they order. */
#if WITH_TSAN
#define fence(order) atomic_signal_fence(order)
#else
#define fence(order) atomic_thread_fence(order)
#endif

static inline void prefetch(const void *address)
{
    __builtin_prefetch(address);
}

/* Also takes the line from other cores. Every x86-64 CPU runs prefetchw, at worst as a no-op. */
static inline void prefetch_to_write(const void *address)
{
#if defined(__x86_64__)
    __asm__("prefetchw (%0)" : : "r"(address));
#else
    __builtin_prefetch(address, 1);
#endif
}

/*
 * Fetches a line by reading it, so the address must be mapped. A CPU drops prefetches once a few
 * dozen are in flight, but never loads: in a tight loop, these finish in half the time.
 */
static inline void touch(const void *address)
{
    if (WITH_ASAN + WITH_TSAN == 0)
        (void)*(const volatile char *)address;
}
