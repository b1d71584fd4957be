/*
 * Serving UDP. A socket belongs to one worker, which answers its requests in order.
 *
 * Every datagram of a reply says how many there are, so a reply is gathered whole and then sent.
 * Both halves go a step at a time, like a connection's turns.
 */
#pragma once

#include "net/worker.h"

struct udp_port;

/* Gives the entry's socket to a worker that has not started. False, with errno set, on failure. */
bool udp_open(struct worker *worker, struct registry_entry *entry);
/* Drops all of the worker's ports, and leaves their sockets open. */
void udp_close(struct worker *worker);

void udp_note_event(struct udp_port *port);
/* Gives a turn to each port that had an event. */
void udp_serve(struct worker *worker);
