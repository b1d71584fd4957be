/* Reading a segment back, a window at a time, and rewriting some of it: see flash_sweep_begin(). */
#pragma once

#include "flash/log/appender.h"

/* It belongs to whichever thread has the appender. */
struct sweep {
    struct appender *appender;
    char *memory;
    struct flash_tally tally;

    struct cleaning_plan plan; /* its allowance falls as records are rewritten */
    uint64_t next;             /* where to look for a head */
    struct extent window;
    const char *window_bytes;

    /* The last entry. */
    struct extent record;
    struct head head;
    char key[FLASH_KEY_MAX];
};

/* False if memory is short. It must be destroyed in either case. */
bool sweep_init(struct sweep *sweep, struct appender *appender);
void sweep_destroy(struct sweep *sweep);

enum flash_keep sweep_begin(struct sweep *sweep);
bool sweep_next(struct sweep *sweep, struct flash_entry *entry);
enum flash_status sweep_rewrite(struct sweep *sweep, unsigned patience_ms,
                                struct flash_place *place);
void sweep_end(struct sweep *sweep);
