/*
 * The turns of several connections, taken together:
 *
 *     all the reads  ->  fetch the items  ->  each session runs  ->  all the writes
 *
 * The reads share one system call, and so do the writes (ring.h). Clients that send one request at
 * a time also get what a pipeline has anyway: their cache misses overlap.
 */
#pragma once

#include "net/serve/context.h"

/* Serves connections from the front of `ready`. False, with nothing done, if no two can share. */
bool group_take_turns(struct turn_context *context, struct loop *loop, struct list *ready);
