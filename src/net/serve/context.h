/* What a worker brings to the turns of its connections. */
#pragma once

#include "net/pressure/holders.h"

/* What one turn may read and may write, loans aside; and the same when memory is tight. */
#define TURN_READ_MAX (64 * KIB)
#define TURN_READ_TIGHT (4 * KIB)
#define TURN_REPLY_MAX (64 * KIB)
#define TURN_REPLY_TIGHT REPLY_MEMORY_MIN

/* Turns that are taken together, what each may read, and what their replies may add up to. */
#define GROUP_MAX RING_TRANSFERS_MAX
#define GROUP_READ_MAX (12 * KIB)
#define GROUP_REPLY_MAX (192 * KIB)

struct turn_context {
    struct ring *ring; /* or NULL */
    struct holders holders;
    struct list watchers;

    /* Lent for one turn or one group, and untouched until then. Nothing in them outlasts it. */
    _Alignas(CACHE_LINE) char reply_memory[GROUP_REPLY_MAX];
    char input[MAX(SESSION_INPUT_MAX + TURN_READ_MAX, GROUP_MAX *GROUP_READ_MAX)];
};

static inline void turn_context_open(struct turn_context *context, bool io_uring)
{
    context->ring = io_uring ? ring_open() : NULL;
    holders_init(&context->holders);
    list_init(&context->watchers);
}

static inline void turn_context_close(struct turn_context *context)
{
    ring_close(context->ring);
}
