/* Counting connections, and waking the listener when one leaves. */
#include "net/loop/slots.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

bool slots_open(struct slots *slots, unsigned limit)
{
    *slots = (struct slots){.limit = limit, .bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
    return slots->bell >= 0;
}

void slots_close(struct slots *slots)
{
    if (slots->bell >= 0)
        close(slots->bell);
}

unsigned slots_taken(const struct slots *slots)
{
    return atomic_load(&slots->taken);
}

bool slots_are_full(const struct slots *slots)
{
    return slots_taken(slots) >= slots->limit;
}

void slots_take(struct slots *slots)
{
    atomic_fetch_add(&slots->taken, 1);
}

void slots_release(struct slots *slots)
{
    atomic_fetch_sub(&slots->taken, 1);
    if (slots_are_awaited(slots))
        slots_ring_bell(slots);
}

void slots_await(struct slots *slots, int patience_ms)
{
    /* The flag goes up before the count is read, so that no release can pass unnoticed. */
    atomic_store(&slots->are_awaited, true);
    struct pollfd bell = {.fd = slots->bell, .events = POLLIN};
    poll(&bell, 1, slots_are_full(slots) ? -1 : patience_ms);
    slots_silence_bell(slots);
    atomic_store(&slots->are_awaited, false);
}

bool slots_are_awaited(const struct slots *slots)
{
    return atomic_load(&slots->are_awaited);
}

void slots_ring_bell(const struct slots *slots)
{
    eventfd_write(slots->bell, 1);
}

void slots_silence_bell(const struct slots *slots)
{
    eventfd_t rings;
    eventfd_read(slots->bell, &rings);
}
