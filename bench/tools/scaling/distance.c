#include "scaling/distance.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <time.h>

#include "base/clock.h"
#include "base/compiler.h"
#include "common/fail.h"

#define RALLY_NS 20000000

/* Two threads take turns to add one to the ball. */
struct rally {
    _Alignas(CACHE_LINE) _Atomic unsigned ball;
    _Alignas(CACHE_LINE) _Atomic bool is_over;
};

struct player {
    struct rally *rally;
    unsigned parity;
    cpu_set_t core;
    pthread_t thread;
};

static void *play(void *argument)
{
    const struct player *player = argument;
    struct rally *rally = player->rally;
    if (sched_setaffinity(0, sizeof player->core, &player->core) != 0)
        fail_errno("choose a core");
    while (!rally->is_over) {
        unsigned ball = rally->ball;
        if (ball % 2 == player->parity)
            rally->ball = ball + 1;
    }
    return NULL;
}

double distance_between(cpu_set_t first, cpu_set_t second)
{
    struct rally rally = {0};
    struct player players[] = {{.rally = &rally, .parity = 0, .core = first},
                               {.rally = &rally, .parity = 1, .core = second}};
    int64_t start_ns = clock_steady_ns();
    for (size_t i = 0; i < ARRAY_LENGTH(players); i++)
        if (pthread_create(&players[i].thread, NULL, play, &players[i]) != 0)
            fail("cannot start a thread");
    nanosleep(&(struct timespec){.tv_nsec = RALLY_NS}, NULL);
    rally.is_over = true;
    int64_t elapsed_ns = clock_steady_ns() - start_ns;
    for (size_t i = 0; i < ARRAY_LENGTH(players); i++)
        pthread_join(players[i].thread, NULL);
    return (double)elapsed_ns / MAX(rally.ball, 1);
}
