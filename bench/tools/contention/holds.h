/* Counting and timing every hold of every lock, in an engine that is compiled with LOCKS_TIMED. */
#pragma once

#include <stdint.h>

#include "base/lock.h"

/* Stands for the maintainer and the crawler together. */
#define BACKGROUND_HOLDER UINT8_MAX

/* Says whose holds the calling thread's are from here on. Call it with no lock held. */
void holds_act_as(unsigned holder);
void holds_start(void);

/* A lock that more than one worker uses: no holder has made over half of its takings. */
struct shared_lock {
    enum lock_rank rank;
    uint64_t takings;
    uint64_t held_ns;
};

struct holds_report {
    struct shared_lock most_taken, longest_held;
};

/* Once the threads that were recording have ended or been paused. Starts the counts afresh. */
struct holds_report holds_stop(void);
