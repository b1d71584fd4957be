#include "contention/holds.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/clock.h"
#include "common/fail.h"

#define LOCKS_MAX 65536 /* a power of two */
#define LOG_LENGTH 4096
#define HOLDERS (UINT8_MAX + 1)
/* A longer hold means that the thread lost its core, which is the machine's doing. */
#define HOLD_MAX_NS 200000

struct record {
    const struct lock *lock;
    struct shared_lock total;
    uint32_t *takings; /* by holder */
};

static _Atomic bool recording;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER; /* guards the records */
static struct record records[LOCKS_MAX];

/* Holds are logged first and added up later, with no lock held, so as not to lengthen others. */
static _Thread_local struct {
    bool is_worker;
    uint8_t holder;
    unsigned depth;
    int64_t taken_ns[2 * LOCK_RANKS];
    size_t length;
    struct hold {
        const struct lock *lock;
        uint32_t ns;
        uint8_t rank;
        uint8_t holder;
    } log[2 * LOG_LENGTH];
} own;

static struct record *record_of(const struct lock *lock)
{
    size_t slot = (size_t)((uintptr_t)lock * UINT64_C(0x9e3779b97f4a7c15) >> 40);
    for (size_t tries = 0; tries < LOCKS_MAX; tries++, slot++) {
        struct record *record = &records[slot % LOCKS_MAX];
        if (!record->lock)
            *record = (struct record){lock, .takings = allocate(HOLDERS, sizeof(uint32_t))};
        if (record->lock == lock)
            return record;
    }
    fail("there are more than %d locks", LOCKS_MAX);
}

static void add_up_log(void)
{
    pthread_mutex_lock(&mutex);
    for (const struct hold *hold = own.log; hold < own.log + own.length; hold++) {
        struct record *record = record_of(hold->lock);
        record->total.rank = hold->rank;
        record->total.takings++;
        record->total.held_ns += hold->ns;
        record->takings[hold->holder]++;
    }
    pthread_mutex_unlock(&mutex);
    own.length = 0;
}

void lock_timer_start(void)
{
    own.taken_ns[own.depth++] = load_relaxed(&recording) ? clock_steady_ns() : 0;
}

void lock_timer_stop(const struct lock *lock, enum lock_rank rank)
{
    int64_t taken_ns = own.taken_ns[--own.depth];
    if (taken_ns == 0)
        return;
    int64_t ns = clock_steady_ns() - taken_ns;
    own.log[own.length++] = (struct hold){lock, (uint32_t)MIN(ns, HOLD_MAX_NS), (uint8_t)rank,
                                          own.is_worker ? own.holder : BACKGROUND_HOLDER};
    if (own.length == ARRAY_LENGTH(own.log))
        add_up_log();
}

void holds_act_as(unsigned holder)
{
    own.is_worker = true;
    own.holder = (uint8_t)holder;
    if (own.length >= LOG_LENGTH || holder == BACKGROUND_HOLDER)
        add_up_log();
}

void holds_start(void)
{
    recording = true;
}

static bool is_shared(const struct record *record)
{
    for (unsigned holder = 0; holder < HOLDERS; holder++)
        if (record->takings[holder] > record->total.takings / 2)
            return false;
    return true;
}

struct holds_report holds_stop(void)
{
    struct holds_report report = {0};
    recording = false;
    pthread_mutex_lock(&mutex);
    for (struct record *record = records; record < records + LOCKS_MAX; record++) {
        if (record->lock && is_shared(record)) {
            if (record->total.takings > report.most_taken.takings)
                report.most_taken = record->total;
            if (record->total.held_ns > report.longest_held.held_ns)
                report.longest_held = record->total;
        }
        free(record->takings);
        *record = (struct record){0};
    }
    pthread_mutex_unlock(&mutex);
    return report;
}
