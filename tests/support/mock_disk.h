/* Real files, behind calls that misbehave on demand. It uses no test framework. */
#pragma once

#include <stdatomic.h>

#include "flash/config.h"

/* Zeros are a sound disk. */
struct mock_faults {
    _Atomic int error; /* an errno for the next `failures` calls */
    _Atomic unsigned failures;
    _Atomic size_t length_max; /* longer transfers are cut short */
    _Atomic off_t shift;       /* added to each offset */
    _Atomic bool is_lost;      /* says that it is done, and does nothing */
    _Atomic bool is_held;      /* calls wait until this is cleared */
    _Atomic unsigned calls_held;
};

struct mock_disk {
    struct mock_faults reads, writes;
    int claim_error, sync_error;
    bool refuses_direct_io;
    size_t sector; /* if not 0, a transfer must be aligned to it */
};

#define MOCK_FOR_EVER (~0U)

/* The calls take no context, so there is one disk. */
extern struct mock_disk mock_disk;
extern const struct flash_calls mock_disk_calls;

static inline void mock_fail(struct mock_faults *faults, int error, unsigned failures)
{
    faults->error = error;
    faults->failures = failures;
}

/* An empty file that has no name but `path`, and goes when the descriptor is closed. */
struct mock_file {
    int descriptor;
    char path[32];
};

void mock_file_open(struct mock_file *file);

/* Polls, and aborts after 20 s. */
#define AWAIT(condition)                            \
    for (unsigned polls = 0; !(condition); polls++) \
    await_again(polls)
void await_again(unsigned polls);
