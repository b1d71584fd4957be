#include "scaling/distance.h"

#include <stdatomic.h>

#include "base/clock.h"
#include "base/compiler.h"
#include "traffic/cores.h"

#define RALLY_NS 10000000
#define POLLS_PER_CLOCK_READ 65536

/* Two threads take turns to add one to the ball. */
struct player {
    _Atomic unsigned *ball;
    unsigned parity;
    int64_t stop_ns;
};

static void *play(void *argument)
{
    const struct player player = *(const struct player *)argument;
    for (unsigned polls = 1; polls % POLLS_PER_CLOCK_READ || clock_steady_ns() < player.stop_ns;
         polls++) {
        unsigned ball = *player.ball;
        if (ball % 2 == player.parity)
            *player.ball = ball + 1;
    }
    return NULL;
}

double distance_between_cores(void)
{
    static _Alignas(CACHE_LINE) _Atomic unsigned ball;
    ball = 0;
    int64_t stop_ns = clock_steady_ns() + RALLY_NS;
    struct player players[] = {{&ball, 0, stop_ns}, {&ball, 1, stop_ns}};
    run_on_cores(play, players, sizeof *players, ARRAY_LENGTH(players));
    return (double)RALLY_NS / MAX(ball, 1);
}
