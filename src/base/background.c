/* The loop of a background thread, and the handshake that pauses, wakes and stops it. */
#include "base/background.h"

#include <assert.h>
#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "base/thread.h"

/* Longer than the kernel's default, which is 3 ms at most. */
#define SLICE_NS 3500000

void background_init(struct background *background)
{
    *background = (struct background){.mutex = PTHREAD_MUTEX_INITIALIZER};
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&background->changed, &attributes);
    pthread_condattr_destroy(&attributes);
}

/* Called with the mutex held. */
static void sleep_for(struct background *background, int64_t microseconds)
{
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    int64_t nanoseconds = until.tv_nsec + microseconds % 1000000 * 1000;
    until.tv_sec += microseconds / 1000000 + nanoseconds / 1000000000;
    until.tv_nsec = nanoseconds % 1000000000;

    int error = 0;
    while (microseconds > 0 && error == 0 && !background->woken && !background->stopping)
        error = pthread_cond_timedwait(&background->changed, &background->mutex, &until);
}

/*
 * Where this thread shares a core with a worker, it keeps its share of the time but gives way:
 * it never preempts the worker, and from Linux 6.12 a waking worker, having the shorter slice,
 * preempts it. Nothing depends on the kernel agreeing.
 */
static void give_way(void)
{
    struct {
        uint32_t size, policy;
        uint64_t flags;
        int32_t nice;
        uint32_t priority;
        uint64_t runtime, deadline, period;
    } attributes = {.size = sizeof attributes,
                    .policy = SCHED_BATCH,
                    .nice = getpriority(PRIO_PROCESS, 0),
                    .runtime = SLICE_NS};
    syscall(SYS_sched_setattr, 0, &attributes, 0);
}

static void *run(void *argument)
{
    struct background *background = argument;
    give_way();
    pthread_mutex_lock(&background->mutex);
    while (!background->stopping) {
        if (background->pauses > 0) {
            pthread_cond_wait(&background->changed, &background->mutex);
            continue;
        }
        background->woken = false;
        background->working = true;
        pthread_mutex_unlock(&background->mutex);

        int64_t rest = background->round(background->context);

        pthread_mutex_lock(&background->mutex);
        background->working = false;
        pthread_cond_broadcast(&background->changed);
        sleep_for(background, rest);
    }
    pthread_mutex_unlock(&background->mutex);
    return NULL;
}

bool background_start(struct background *background, const char *name, background_round *round,
                      void *context)
{
    background->round = round;
    background->context = context;

    /* Signals are for the program's own threads. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    background->started = thread_start(&background->thread, name, run, background);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return background->started;
}

static void raise_flag(struct background *background, bool *flag)
{
    pthread_mutex_lock(&background->mutex);
    *flag = true;
    pthread_mutex_unlock(&background->mutex);
    pthread_cond_broadcast(&background->changed);
}

void background_stop(struct background *background)
{
    raise_flag(background, &background->stopping);
    if (background->started)
        pthread_join(background->thread, NULL);
    background->started = false;
}

void background_destroy(struct background *background)
{
    assert(!background->started);
    pthread_cond_destroy(&background->changed);
    pthread_mutex_destroy(&background->mutex);
}

void background_wake(struct background *background)
{
    raise_flag(background, &background->woken);
}

void background_pause(struct background *background)
{
    pthread_mutex_lock(&background->mutex);
    background->pauses++;
    while (background->working)
        pthread_cond_wait(&background->changed, &background->mutex);
    pthread_mutex_unlock(&background->mutex);
}

void background_resume(struct background *background)
{
    pthread_mutex_lock(&background->mutex);
    assert(background->pauses > 0);
    background->pauses--;
    pthread_mutex_unlock(&background->mutex);
    pthread_cond_broadcast(&background->changed);
}
