/*
 * Serving UDP. A socket belongs to one worker, which answers its requests in order.
 *
 * Every datagram of a reply says how many there are, so a reply is gathered whole and then sent.
 * Both halves go a step at a time, like a connection's turns.
 */
#pragma once

#include "net/loop/loop.h"

struct udp_port;

/* Gives the entry's socket to a loop, and lists its port. False, with errno set, on failure. */
bool udp_open(struct list *ports, struct loop *loop, struct registry_entry *entry);
/* Drops all the ports, and leaves their sockets open. */
void udp_close(struct list *ports);

void udp_note_event(struct udp_port *port);
/* Gives a turn to each port that had an event. `scratch` is memory for reply_init(). */
void udp_serve(struct list *ports, struct iovec scratch);
