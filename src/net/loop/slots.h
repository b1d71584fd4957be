/* The limit on connections, -c. The listener takes a slot for each, and its worker frees it. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

struct slots {
    unsigned limit;
    int bell; /* an eventfd that wakes the listener */
    _Atomic unsigned taken;
    _Atomic bool are_awaited;
};

/* False, with errno set, on failure. They must be closed in either case. */
bool slots_open(struct slots *slots, unsigned limit);
void slots_close(struct slots *slots);

unsigned slots_taken(const struct slots *slots);
bool slots_are_full(const struct slots *slots);
void slots_take(struct slots *slots);
void slots_release(struct slots *slots);

/* Sleeps until the bell rings, as a release then makes it. With slots free, `patience_ms` at most.
 */
void slots_await(struct slots *slots, int patience_ms);
bool slots_are_awaited(const struct slots *slots);
void slots_ring_bell(const struct slots *slots);
void slots_silence_bell(const struct slots *slots);
