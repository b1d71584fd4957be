/* `-o idle_timeout`: one timer for all of a worker's connections. */
#pragma once

#include "net/connection/connection.h"

struct idle_timer {
    int64_t check_ms; /* when the next connection might time out */
};

#define IDLE_TIMER_UNSET ((struct idle_timer){NO_DEADLINE})

void idle_note_arrival(struct idle_timer *timer, const struct connection *connection);
/* Does nothing before `check_ms`. */
void idle_close_expired(struct idle_timer *timer, struct loop *loop, struct list *connections);
