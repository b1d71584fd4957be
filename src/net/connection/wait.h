/*
 * A connection between turns. It gets its next turn in one of two ways:
 *
 *     its socket has an event that it waits for      wait_note_events()
 *     something else that it waits for has come      wait_resume(), wait_schedule()
 *
 * To make it wait for something new, add to `enum connection_wait`, say in wait.c whether it is
 * read meanwhile, and have whatever ends the wait call wait_resume().
 */
#pragma once

#include "net/connection/connection.h"

/* Arranges for whatever it now waits for. If it has failed or finished, closes it instead. */
void wait_begin(struct connection *connection);

void wait_note_events(struct connection *connection, uint32_t events);

/* Gives it a turn in the next round, in which to see whether its wait is over. */
static inline void wait_schedule(struct connection *connection)
{
    loop_queue_later(connection->loop, &connection->in_queue);
}

/* Its wait is over: its session runs in the next round, on the input that it has. */
static inline void wait_resume(struct connection *connection)
{
    connection->wait = WAIT_TURN;
    wait_schedule(connection);
}
