/* A thread that does rounds of work and sleeps between them, where it can be paused (rule T9). */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#define BACKGROUND_UNTIL_WOKEN INT64_MAX

/* Does one bounded round, and returns the microseconds to sleep before the next. */
typedef int64_t background_round(void *context);

struct background {
    background_round *round;
    void *context;
    pthread_t thread;
    bool started;

    pthread_mutex_t mutex; /* guards the rest */
    pthread_cond_t changed;
    unsigned pauses;
    bool working;
    bool woken;
    bool stopping;
};

/* Waking and pausing work from here on, whether or not the thread is ever started. */
void background_init(struct background *background);
bool background_start(struct background *background, const char *name, background_round *round,
                      void *context);
void background_stop(struct background *background);
void background_destroy(struct background *background);

void background_wake(struct background *background);
/* Waits for the current round to end. Pauses nest. */
void background_pause(struct background *background);
void background_resume(struct background *background);
