/* A batch takes a block of CAS numbers at once, and gives back the rest if nobody took more. */
#include "cache/core/cas.h"

#define CAS_BLOCK 128
#define CAS_RETURNS_SKIPPED 64

uint64_t cas_next(struct cache_worker *worker, uint64_t previous)
{
    _Atomic uint64_t *shared = &worker->cache->next_cas;
    uint64_t cas;
    do {
        /* If no worker has a later block, a later `previous` was a client's choice. */
        bool overtaken = worker->next_cas <= previous && load_relaxed(shared) != worker->cas_end;
        if (worker->next_cas == worker->cas_end || overtaken) {
            worker->next_cas = atomic_fetch_add(shared, CAS_BLOCK);
            worker->cas_end = worker->next_cas + CAS_BLOCK;
        }
        cas = worker->next_cas++;
    } while (unlikely(cas == previous));
    return cas;
}

/* That keeps one client's numbers in sequence. While others take numbers too, it only costs. */
void cas_give_back(struct cache_worker *worker)
{
    uint64_t end = worker->cas_end;
    if (worker->next_cas == end)
        return;
    if (worker->cas_returns_to_skip > 0)
        worker->cas_returns_to_skip--;
    else if (!atomic_compare_exchange_strong(&worker->cache->next_cas, &end, worker->next_cas))
        worker->cas_returns_to_skip = CAS_RETURNS_SKIPPED;
    worker->cas_end = worker->next_cas;
}
