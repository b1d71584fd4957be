/*
 * The least that can own a flash log: a table of stubs, on a mock disk. It uses no test framework.
 *
 * Keys are numbers. A value is made from its key, its CAS and its length, and each read checks
 * every byte, so a wrong, old or foreign value aborts. Stubs may be used from any thread.
 */
#pragma once

#include <pthread.h>

#include "flash/flash.h"
#include "support/mock_disk.h"

#define OWNER_KEYS 4096
#define OWNER_SEGMENT (64 * KIB)
#define OWNER_BUFFER (16 * KIB)
#define OWNER_PATIENCE_MS 20000

struct stub {
    bool is_present;
    bool was_read;
    struct flash_place place;
    uint64_t cas;
    size_t length;
};

struct owner {
    struct flash_config config;
    struct flash_file files[2];
    struct mock_file mock_files[2];
    struct flash *flash;
    struct problem problem;
    uint64_t last_cas; /* the appending thread's */

    pthread_mutex_t lock; /* guards the stubs */
    struct stub stubs[OWNER_KEYS];
};

/* Mends the disk. The settings are for small segments in one file, and no io_uring; change any. */
struct owner *owner_new(unsigned segments);
/* Opens and starts the log. With a saved `state`, first restores it, and returns whether it could.
 */
bool owner_start(struct owner *owner, struct slice state);
void owner_stop(struct owner *owner);
/* Checks that the log's counters agree with the stubs. So does freeing. */
void owner_check(struct owner *owner);
void owner_free(struct owner *owner);

struct flash_stats owner_stats(struct owner *owner);
/* Appends a buffer's worth more than the buffers hold, and deletes it. All before is then on disk.
 */
void owner_push_to_disk(struct owner *owner);

/* One flash_append(). */
enum flash_status owner_try_put(struct owner *owner, unsigned key, size_t length,
                                unsigned patience_ms);
/* Sweeps as often as it takes. */
enum flash_status owner_put(struct owner *owner, unsigned key, size_t length);
enum flash_keep owner_sweep(struct owner *owner);
void owner_delete(struct owner *owner, unsigned key);

/* A read, in two halves. The first returns whether the read is over. */
struct owner_read {
    struct flash_read read;
    unsigned key;
    struct stub stub;
    char *memory;
};

bool owner_begin_get(struct owner *owner, unsigned reader, unsigned key, struct owner_read *get);
enum flash_outcome owner_end_get(struct owner_read *get);
/* Submits, and waits as an event loop would until so many reads are over. */
void owner_collect(struct owner *owner, unsigned index, size_t count);

/* All of that. A key that has no stub is GONE. */
enum flash_outcome owner_get(struct owner *owner, unsigned key);
/* How many of these keys have this outcome. The reads overlap. */
unsigned owner_count(struct owner *owner, unsigned first, unsigned count,
                     enum flash_outcome outcome);
